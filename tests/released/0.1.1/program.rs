//! Every documented item that dxhash-core 0.1.1 added.

use std::fmt::Debug;

use dxhash_core::{
    Allocator, Balancer, BalancerOptions, Changes, Cluster, ClusterOptions, Digester, DxHash, Error, ErrorKind, Layout,
    Lease, Loads, MAX_TEXT_BYTES, Node, NodePatch, NodeSpec, Options, Placement, Ranking, Result, Sequence, Shared,
};

macro_rules! show {
    ($($value:expr),+) => { println!("{}", [$(format!("{:?}", $value)),+].join(" ")) };
}

fn traits() {
    fn threads<T: Send + Sync + Unpin + Debug>() {}
    fn value<T: Send + Sync + Clone + Debug + PartialEq>() {}
    fn options<T: Copy + Debug + Default + PartialEq>() {}
    fn plain<T: Copy + Debug + Eq>() {}
    let _ = (threads::<Loads>, threads::<Lease>, threads::<Ranking<DxHash>>, threads::<Ranking<Cluster>>);
    let _ = (value::<NodePatch>, options::<BalancerOptions>, plain::<Digester>);
}

fn kind<T>(result: Result<T>) -> Option<ErrorKind> {
    result.err().map(|error| error.kind())
}

fn named<'a>(nodes: impl IntoIterator<Item = &'a Node>) -> Vec<&'a str> {
    nodes.into_iter().map(Node::name).collect()
}

fn ids(sequence: Sequence) -> Result<()> {
    let mut dx = DxHash::with_options(6, Options::default().sequence(sequence))?;
    dx.remove(2)?;
    let (mut out, mut digests) = ([0; 8], Vec::new());
    show!(dx.replicas_into("k", &mut out)?, &out[..5], Vec::<u32>::from_iter(dx.ranking("k")), dx.next_id(2));
    show!(dx.next_id(6), dx.lookup_if("k", |id| id % 2 == 1)?, dx.lookup_if(7, |_| false)?);
    dx.digester().in_blocks(["a", "k"], |block| Ok(digests.extend_from_slice(block)))?;
    show!(digests, dx.digester().digest("k"), dx.digester().digest(7));
    Ok(())
}

fn names(options: ClusterOptions) -> Result<()> {
    let c = NodeSpec::new("c").weight(2.5).zone("west").address("10.0.0.3");
    let nodes = [c, NodePatch::new("a").zone("west").into(), "b".into(), ("d", 0.5).into()];
    let mut cluster = Cluster::with_options(nodes, options.seed(7).hash_tags(true))?;
    let (before, mut out) = (cluster.clone(), [0; 3]);
    show!(options.partitions, cluster.partitions(), cluster.index_of("b")?, cluster.node_at(0)?.name());
    show!(cluster.index_limit(), cluster.memory_bytes() > 0, cluster.digester().digest("x{tag}y"));
    show!(
        cluster.lookup_node("k")?.index(),
        cluster.lookup_index(7)?,
        cluster.lookup_indexes(&[1, 2, 3], &mut out)?,
        out
    );
    show!(cluster.replicas_into("k", &mut out)?, out, cluster.replicas_spread_zones_into("k", &mut out)?, out);
    show!(named(cluster.ranking("k")), named(cluster.lookup_if("k", |node| node.zone().is_none())?));
    if options.partitions.is_some() {
        show!(
            cluster.partition("k")?,
            named(cluster.partition_owners()?),
            named(cluster.partition_replicas(5, 9, false)?)
        );
        show!(cluster.partition_replicas_into(5, true, &mut out)?, out);
    }
    show!(kind(cluster.partition(7)), kind(cluster.partition_replicas(8, 1, false)));
    show!(kind(cluster.index_of("z")), kind(cluster.node_at(4)), kind(cluster.lookup_indexes(&[1], &mut out)));

    let mut c = NodePatch::new(String::from("c")).weight(4.0);
    c.address = Some(None);
    show!(c.name, c.weight, c.zone, c.address);
    cluster.mark_down("a")?;
    let patches = ["a".into(), NodePatch::new("b").zone("east").address("x"), c, ("h", 0.0).into()];
    let Changes { added, removed, changed, .. } = cluster.sync_keep(patches)?;
    show!(added, removed, changed, cluster.active_len(), cluster.index_of("b")?);
    for node in cluster.nodes()? {
        show!(node.name(), node.weight(), node.zone(), node.address(), node.is_active());
    }
    show!(cluster.sync_keep([&String::from("b")])?.removed, cluster.sync_keep([String::from("b")])?.changed);
    show!(cluster.copy_from(&before)?, cluster == before, cluster.index_of("b")?);
    Ok(())
}

fn balancer(options: BalancerOptions) -> Result<()> {
    show!(options.factor, options.min_load, options.max_load, kind(options.limit(0, 2.0, 1.0)));
    show!(options.limit(0, 1.0, 4.0)?, options.limit(9, 1.0, 4.0)?, options.limit(99, 1.0, 4.0)?);
    let cluster = Cluster::new([("a", 1.0), ("b", 2.0), ("c", 1.0)])?;
    let balancer = Balancer::with_options(Shared::new(cluster.clone()), options)?;
    let first: Lease<'_> = balancer.lease("hot")?;
    let retry = balancer.lease_excluding("hot", &[first.name(), "z"])?;
    show!(first.name(), retry.node().name(), balancer.load(first.name()), balancer.options() == options);
    drop((first, retry));
    show!(["a", "b", "c"].map(|name| balancer.load(name)), balancer.acquire_excluding(7, &["b", "c"])?);
    show!(kind(balancer.acquire_excluding(7, &["a", "b", "c"])));

    let mut loads = Loads::new(options)?;
    show!(loads.acquire(&cluster, 7, &["b"])?.name(), loads.options() == options);
    show!([(); 9].map(|()| loads.acquire(&cluster, "hot", &[]).map(Node::name).map_err(|error| error.kind())));
    show!(loads.release("b")?, loads.load("b"), kind(loads.release("z")));
    Ok(())
}

fn main() -> Result<()> {
    traits();
    show!(MAX_TEXT_BYTES, Error::new(ErrorKind::Overloaded, format_args!("busy")).kind());
    show!(Sequence::try_from(1)?, Layout::try_from(1)?, Allocator::try_from(2)?, Placement::try_from(1)?);
    ids(Sequence::Nested)?;
    ids(Sequence::Crc32c)?;
    names(ClusterOptions::default())?;
    names(ClusterOptions::default().partitions(8))?;
    names(ClusterOptions::default().partitions(8).placement(Placement::Slots))?;
    balancer(BalancerOptions::default())?;
    balancer(BalancerOptions::default().factor(1.0).min_load(2).max_load(3))?;
    show!(kind(Placement::try_from(9)), kind(Loads::new(BalancerOptions::default().min_load(2).max_load(1))));
    show!(kind(Cluster::with_options(["a"], ClusterOptions::default().partitions(0))));
    show!(Cluster::new([""; 0])?.ranking(1).count(), kind(DxHash::new(0)?.lookup_if(1, |_| true)));
    Ok(())
}
