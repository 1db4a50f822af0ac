//! Every documented item of dxhash-core 0.1.0.

use std::borrow::Cow;
use std::fmt::Debug;
use std::hash::Hash;

use dxhash_core::{
    Allocator, Balancer, Changes, Cluster, ClusterOptions, DEFAULT_FACTOR, DxHash, Error, ErrorKind, Key, Layout, Move,
    Node, NodeSpec, Options, Placement, Result, Sequence, Shared, TryClone, VERSION, kernel,
};

macro_rules! show {
    ($($value:expr),+) => { println!("{}", [$(format!("{:?}", $value)),+].join(" ")) };
}

fn traits() {
    fn threads<T: Send + Sync + Unpin + Debug>() {}
    fn value<T: Send + Sync + Clone + Debug + PartialEq>() {}
    fn options<T: Copy + Debug + Default + Eq>() {}
    fn hashed<T: Copy + Debug + Eq + Hash>() {}
    fn state<T: Clone + TryClone + Eq>() {}
    fn error<T: std::error::Error + Eq + From<std::collections::TryReserveError>>() {}
    let _ = (threads::<Balancer>, threads::<Shared<Cluster>>, threads::<Shared<DxHash>>, threads::<Node>);
    let _ = (value::<DxHash>, value::<Cluster>, value::<Error>, value::<Changes>, value::<NodeSpec>, value::<Move>);
    let _ = (options::<Options>, options::<ClusterOptions>, options::<Placement>, options::<Sequence>);
    let _ = (hashed::<Key>, hashed::<ErrorKind>, hashed::<Layout>, hashed::<Allocator>);
    let _ = (state::<DxHash>, state::<Cluster>, error::<Error>);
}

fn ids(options: Options) -> Result<()> {
    show!(options.seed, options.sequence.name(), options.capacity, options.layout.name(), options.allocator.name());
    let mut dx = DxHash::with_options(6, options)?;
    let before = dx.try_clone()?;
    show!(dx.remove(2)?, dx.add()?, dx.add_weighted(0.3)?, dx.add_id(40, 0.5)?, dx.set_weight(1, 0.25)?);
    show!(dx.weight(1)?, dx.scale()?, dx.shrink()?, dx.compact()?, Vec::from_iter(dx.ids()));
    show!(
        dx.len(),
        dx.is_empty(),
        dx.contains(40),
        dx.capacity(),
        dx.seed(),
        dx.sequence(),
        dx.layout(),
        dx.allocator()
    );
    show!(dx.memory_bytes() > 0, dx.fingerprint(), dx == before, dx.expected_search_length(), dx.search_length("k")?);
    show!(dx.lookup(42)?, dx.lookup(-1i8)?, dx.lookup(7usize)?, dx.lookup("k")?, dx.lookup(b"a\0b")?);
    show!(dx.lookup(&String::from("k"))?, dx.lookup(Key::Integer(7))?, dx.lookup(Key::Bytes(&[1]))?);
    let mut out = [0; 3];
    dx.lookup_many_u64(&[1, 2, u64::MAX], &mut out)?;
    show!(out, dx.lookup_many(0..4)?, dx.lookup_many(["a", "b"])?, dx.replicas("k", 3)?, dx.replicas(7, usize::MAX)?);
    show!(dx.to_bytes()?, DxHash::from_bytes(&dx.to_bytes()?)? == dx);
    show!(Vec::from_iter(DxHash::from_weights(&[1.0, 0.0, 0.5], options)?.ids()));
    Ok(())
}

fn show_node(node: &Node) {
    show!(node.name(), node.weight(), node.zone(), node.address(), node.is_down());
}

fn names(placement: Placement) -> Result<()> {
    let options = ClusterOptions::default().placement(placement).seed(7).hash_tags(true);
    let mut spec = NodeSpec::new("c").weight(2.5).zone("west").address(String::from("10.0.0.3"));
    show!(options.placement.to_string(), options.seed, options.hash_tags, spec.name, spec.weight, spec.address);
    let mut cluster = Cluster::with_options([spec.clone(), "b".into(), ("d", 0.5).into()], options)?;
    (spec.name, spec.zone) = (Cow::Borrowed("a"), Some(Cow::Borrowed("west")));
    cluster.add(spec)?;
    let before = cluster.clone();
    show!(cluster.add(String::from("größer"))?, cluster.add(&String::from("f"))?, cluster.add(("g", 0.0))?);
    show!(cluster.remove("d")?, cluster.set_weight("a", 2.0)?, cluster.set_address("c", None)?);
    show!(cluster.mark_down("b")?, cluster.mark_down("c")?, cluster.mark_up("c")?, cluster.shares()?);
    show!(cluster.len(), cluster.is_empty(), cluster.contains("d"), cluster.placement(), cluster.seed());
    show!(cluster.hash_tags(), cluster.fingerprint(), cluster == before, cluster.node("b")? == before.node("b")?);
    show!(cluster.lookup("x{tag}")?, cluster.lookup(7)?, cluster.lookup_many(0..4)?, cluster.lookup_many(["a"])?);
    show!(before.replicas("k", 3)?, before.replicas_spread_zones(7, usize::MAX)?);
    cluster.nodes()?.into_iter().for_each(show_node);
    for Move { position, from, to, .. } in before.moves(&cluster, 0..6)? {
        show!(position, from.name(), to.name());
    }
    let Changes { added, removed, changed, .. } = cluster.sync(["a", "b", "h"])?;
    show!(added, removed, changed, cluster.to_json()?, Cluster::from_json(cluster.to_json()?)? == cluster);
    Ok(())
}

fn shared() -> Result<(), Box<dyn std::error::Error>> {
    let ids = Shared::new(DxHash::new(3)?);
    let before: std::sync::Arc<DxHash> = ids.read();
    show!(ids.update(|next| next.add())?, before.len(), ids.with(DxHash::len));
    show!(ids.publish(DxHash::new(9)?)?, ids.read().len());

    let cluster = Shared::new(Cluster::new([("a", 1.0), ("b", 2.0), ("c", 1.0)])?);
    let balancer = Balancer::new(cluster.clone(), 1.0)?;
    show!((0..8).map(|_| balancer.acquire("hot")).collect::<Result<Vec<String>>>()?);
    cluster.update(|next| -> Result<(), Box<dyn std::error::Error>> { Ok(next.remove("b")?) })?;
    show!(balancer.release("b")?, balancer.acquire(7)?, balancer.load("b"), balancer.factor(), DEFAULT_FACTOR);
    show!(kind(balancer.release("z")), kind(Balancer::new(cluster, 0.5)));
    Ok(())
}

fn kind<T>(result: Result<T>) -> Option<ErrorKind> {
    result.err().map(|error| error.kind())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    traits();
    show!(VERSION.is_empty(), kernel().is_empty(), ErrorKind::OutOfMemory);
    ids(Options::default())?;
    ids(Options::default().seed(u64::MAX).capacity(16).layout(Layout::Bytes).allocator(Allocator::Queue))?;
    ids(Options::default().sequence(Sequence::Crc32c).layout("bits".parse()?).allocator(Allocator::Probe))?;
    names(Placement::Names)?;
    names("slots".parse()?)?;
    shared()?;
    let none = Cluster::new([""; 0])?;
    show!(kind(none.lookup(1)), kind(none.lookup_many([1])), kind(none.replicas(1, 2)), kind(none.node("a")));
    show!(kind(DxHash::new(0)?.lookup(1)), kind(DxHash::new(1)?.remove(5)), kind(DxHash::new(1)?.add_id(0, 1.0)));
    show!(kind(Cluster::new(["a", "a"])), kind(Cluster::new([("a", -1.0)])), kind("ring".parse::<Placement>()));
    show!(kind(DxHash::from_bytes(b"junk")), kind(Cluster::from_json("[")));
    show!(kind(DxHash::new(1)?.lookup_many_u64(&[1, 2], &mut [0])));
    Ok(())
}
