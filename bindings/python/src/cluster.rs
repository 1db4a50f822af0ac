//! The class `Cluster`.

use dxhash_core::{ClusterOptions, DEFAULT_FACTOR, NodeSpec, TryClone};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator, PyString};

use crate::arguments::{
    self, Count, Factor, Given, MaxLoad, MinLoad, Partition, PartitionCount, Seed, choice, convert_each, held_text,
    number, stored_bytes, text,
};
use crate::buffers::KeyBuffer;
use crate::classes::record;
use crate::errors::{Outcome, wrong_type};
use crate::keys::{digest, iterate_keys, with_key};
use crate::loads::{by_index, options, with_excluded};
use crate::memory::{filled, push};
use crate::named::Named;
use crate::nodes::{self, Field, Record};
use crate::objects::{self, Object};
use crate::ranking::Ranking;
use crate::router::Router;
use crate::state::State;
use crate::{assign, batches, columns};

/// Routes keys to named nodes.
///
/// `nodes` is names, or records {"name": ..., "weight": ..., "zone": ..., "address": ...}, or a
/// mapping from names to weights or to such fields.
///
/// With placement "names", answers depend on the names and weights alone. With "slots", lookups
/// take constant time, and routers must share the JSON state. With `partitions`, keys are
/// grouped into that many, and a table of their owners answers in constant time.
///
/// `len`, `in` and iteration see all nodes, sorted by name, and `==` compares the whole state.
/// Instances pickle, and threads may share one.
#[pyclass(frozen, module = "dxhash")]
pub(crate) struct Cluster {
    pub(crate) state: State<Named>,
}

impl Cluster {
    fn of(cluster: dxhash_core::Cluster) -> Outcome<Self> {
        Ok(Self { state: State::new(Named::new(cluster)?) })
    }
}

fn records(nodes: &Object<'_>) -> Outcome<Vec<Record>> {
    if nodes.is_instance_of::<Cluster>() {
        let expected = "names, records or a mapping (to keep weights and zones, use copy or copy_from)";
        return Err(wrong_type("the nodes", expected, nodes).into());
    }
    nodes::records(nodes)
}

fn spec(record: &Record) -> NodeSpec<'_> {
    record.patch().into()
}

#[pymethods]
impl Cluster {
    #[new]
    #[pyo3(
        signature = (nodes=None, *, placement="names", seed=Seed(0), hash_tags=false, partitions=None),
        text_signature = "(nodes=(), *, placement='names', seed=0, hash_tags=False, partitions=None)"
    )]
    fn new(
        nodes: Option<&Object<'_>>,
        placement: &str,
        seed: Seed,
        hash_tags: bool,
        partitions: Option<PartitionCount>,
    ) -> Outcome<Self> {
        let mut options = ClusterOptions::default().placement(choice(placement)?).seed(seed.0).hash_tags(hash_tags);
        options.partitions = partitions.map(|count| count.0);
        let records = nodes.map(records).transpose()?.unwrap_or_default();
        Self::of(dxhash_core::Cluster::with_options(records.iter().map(spec), options)?)
    }

    /// Loads JSON state: a str, or the bytes of a file in UTF-8 or UTF-16.
    #[staticmethod]
    fn from_json(text_or_bytes: &Object<'_>) -> Outcome<Self> {
        let loaded = if text_or_bytes.is_instance_of::<PyString>() {
            dxhash_core::Cluster::from_json(text("JSON state", text_or_bytes)?)
        } else {
            dxhash_core::Cluster::from_json(stored_bytes("JSON state", "a str or bytes", text_or_bytes)?.as_bytes())
        };
        Self::of(loaded?)
    }

    /// The name of the key's node. Raises NoNodesError if none is active.
    fn lookup<'py>(&self, py: Python<'py>, key: &Object<'py>) -> Outcome<Object<'py>> {
        with_key(key, |key| self.state.read(py, |named| named.node(py, named.cluster.lookup_index(key)?)))
    }

    /// The node that a Balancer would pick if its nodes had these loads, such as the servers' queue depths.
    ///
    /// It counts nothing. `loads` maps names to finite numbers of at least 0. A missing name has the load 0, so
    /// `exclude` a server that has stopped reporting. An unknown name is ignored, but it is an error if all are
    /// unknown.
    #[pyo3(
        signature = (key, loads, factor=Factor(DEFAULT_FACTOR), *, min_load=MinLoad(0), max_load=None, exclude=None),
        text_signature = "($self, key, loads, factor=1.25, *, min_load=0, max_load=None, exclude=())"
    )]
    fn lookup_bounded<'py>(
        &self,
        key: &Object<'py>,
        loads: &Object<'py>,
        factor: Factor,
        min_load: MinLoad,
        max_load: Option<MaxLoad>,
        exclude: Option<&Object<'py>>,
    ) -> Outcome<Object<'py>> {
        let py = key.py();
        let options = options(factor, min_load, max_load);
        with_excluded(exclude, |exclude| {
            with_key(key, |key| {
                self.state.inspect(py, |named| {
                    let loads = by_index(&named.cluster, loads)?;
                    named.node(py, named.cluster.lookup_bounded(key, &loads, options, exclude)?.index())
                })
            })
        })
    }

    /// A list with the name of each key's node, all from one version of the state.
    fn lookup_many<'py>(&self, keys: &Object<'py>) -> Outcome<Object<'py>> {
        let py = keys.py();
        if let Some(buffer) = KeyBuffer::of(keys)? {
            let named = self.state.version(py);
            named.node_list(py, &batches::route_buffer(py, &*named, &buffer)?)
        } else if columns::is_column(keys)? {
            columns::call("lookup_many", keys, self.state.version(py))
        } else {
            batches::nodes_of_iterable(&self.state, keys)
        }
    }

    /// The node of each key of a pandas or Polars Series, or of an Arrow array or stream.
    ///
    /// It gives the caller's kind of column, of dictionary-encoded names, with a null for each null.
    fn lookup_column<'py>(&self, column: &Object<'py>) -> Outcome<Object<'py>> {
        columns::call("lookup_column", column, self.state.version(column.py()))
    }

    /// An iterator over the key's active nodes from best to worst. It is lazy, and sees one version of the state.
    fn ranking(&self, py: Python<'_>, key: &Object<'_>) -> Outcome<Ranking> {
        with_key(key, |key| Ok(Ranking::new(self.state.version(py), key)))
    }

    /// The first `n` nodes of the key's ranking, or all active nodes if there are fewer.
    ///
    /// With `spread_zones` it goes through the ranking in passes, and each takes the best
    /// remaining node of every zone.
    #[pyo3(signature = (key, n, spread_zones=false))]
    fn replicas<'py>(&self, py: Python<'py>, key: &Object<'py>, n: Count, spread_zones: bool) -> Outcome<Object<'py>> {
        with_key(key, |key| {
            self.state.inspect(py, |named| {
                named.replica_list(py, n.0, |indexes| {
                    if spread_zones {
                        named.cluster.replicas_spread_zones_into(key, indexes)
                    } else {
                        named.cluster.replicas_into(key, indexes)
                    }
                })
            })
        })
    }

    /// A plan: for each item, `replicas` names with the leader first, as even by weight as whole numbers allow.
    ///
    /// An item is a key. With `previous`, an earlier plan, it makes the fewest new copies that evenness allows.
    /// Other threads run meanwhile.
    #[pyo3(
        signature = (items, replicas=Count(1), *, spread_zones=false, previous=None),
        text_signature = "($self, items, replicas=1, *, spread_zones=False, previous=None)"
    )]
    fn assign<'py>(
        &self,
        items: &Object<'py>,
        replicas: Count,
        spread_zones: bool,
        previous: Option<&Object<'py>>,
    ) -> Outcome<Object<'py>> {
        assign::assign(&self.state.version(items.py()), items, replicas.0, spread_zones, previous)
    }

    /// The key's partition. This and the other partition calls need a cluster with `partitions`.
    fn partition(&self, py: Python<'_>, key: &Object<'_>) -> Outcome<u32> {
        with_key(key, |key| Ok(self.state.read(py, |named| named.cluster.partition(key))?))
    }

    /// A list with the name of each partition's node.
    fn partition_owners<'py>(&self, py: Python<'py>) -> Outcome<Object<'py>> {
        let named = self.state.version(py);
        named.name_list(py, &named.cluster.partition_owners()?)
    }

    /// What `replicas` gives for the keys of a partition.
    #[pyo3(signature = (partition, n, spread_zones=false))]
    fn partition_replicas<'py>(
        &self,
        py: Python<'py>,
        partition: Partition,
        n: Count,
        spread_zones: bool,
    ) -> Outcome<Object<'py>> {
        let named = self.state.version(py);
        named.name_list(py, &named.cluster.partition_replicas(partition.0, n.0, spread_zones)?)
    }

    /// Adds a node. Its weight is 0 (drained) or from 1e-9 to 1e15. Keys move only to it.
    #[pyo3(
        signature = (name, weight=Given(None), zone=Given(None), address=Given(None)),
        text_signature = "($self, name, weight=1.0, zone=None, address=None)"
    )]
    fn add(&self, name: &Object<'_>, weight: Given<'_>, zone: Given<'_>, address: Given<'_>) -> Outcome {
        let mut record = Record::named(held_text("a node's name", name)?);
        for (field, Given(value)) in [("weight", weight), ("zone", zone), ("address", address)] {
            if let Some(value) = value {
                record.set(field, &value)?;
            }
        }
        self.state.update(name.py(), |named| named.add(spec(&record)))
    }

    /// Removes a node. Only its keys move.
    fn remove(&self, py: Python<'_>, name: &Object<'_>) -> Outcome {
        let name = arguments::name(name)?;
        self.state.update(py, |named| named.remove(name))
    }

    /// Changes a node's weight; 0 drains it. Keys move only to or from that node.
    fn set_weight(&self, py: Python<'_>, name: &Object<'_>, weight: &Object<'_>) -> Outcome {
        let name = arguments::name(name)?;
        let weight = number(Field(name, "a weight"), weight)?;
        self.state.update(py, |named| named.cluster.set_weight(name, weight))
    }

    /// Changes a node's address, or clears it for None. No key moves.
    fn set_address(&self, py: Python<'_>, name: &Object<'_>, address: &Object<'_>) -> Outcome {
        let name = arguments::name(name)?;
        let address = (!address.is_none()).then(|| text(Field(name, "an address"), address)).transpose()?;
        self.state.update(py, |named| named.cluster.set_address(name, address))
    }

    /// Takes a node out of every ranking until it is marked up. It keeps its slots.
    fn mark_down(&self, py: Python<'_>, name: &Object<'_>) -> Outcome {
        let name = arguments::name(name)?;
        self.state.update(py, |named| named.cluster.mark_down(name))
    }

    /// Brings a node back, with the keys that it had.
    fn mark_up(&self, py: Python<'_>, name: &Object<'_>) -> Outcome {
        let name = arguments::name(name)?;
        self.state.update(py, |named| named.cluster.mark_up(name))
    }

    /// Makes the membership equal to `nodes` in one step, and says what changed.
    ///
    /// A field that is left out takes its default, or with `keep` stays as it is. A node that is
    /// down stays down.
    #[pyo3(signature = (nodes, *, keep=false))]
    fn sync<'py>(&self, nodes: &Object<'py>, keep: bool) -> Outcome<Object<'py>> {
        let py = nodes.py();
        let records = records(nodes)?;
        let attempt = |named: &Named| {
            let mut next = named.cluster.try_clone()?;
            let changes = if keep {
                next.sync_keep(records.iter().map(Record::patch))?
            } else {
                next.sync(records.iter().map(spec))?
            };
            let names = [changes.added, changes.removed, changes.changed];
            let is_changed = names.iter().any(|names| !names.is_empty());
            Ok((names, is_changed.then(|| Named::new(next)).transpose()?))
        };
        self.state.update_and_report(py, attempt, |names| {
            let [added, removed, changed] =
                names.map(|names| objects::list(py, &names, |name| objects::string(py, name)));
            Ok(record(py, "Changes", (added?, removed?, changed?))?)
        })
    }

    /// Becomes equal to another cluster, options included, in one step. A Balancer follows.
    fn copy_from(&self, py: Python<'_>, other: &Self) -> Outcome {
        self.state.replace(py, other.state.read(py, Named::try_clone)?);
        Ok(())
    }

    /// Describes the node of this name.
    fn node<'py>(&self, name: &Object<'py>) -> Outcome<Object<'py>> {
        let named = self.state.version(name.py());
        let node = named.cluster.node(arguments::name(name)?)?;
        Ok(record(name.py(), "Node", (node.name(), node.weight(), node.zone(), node.address(), node.is_down()))?)
    }

    /// The fraction of keys that each active node can expect.
    fn shares<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyDict>> {
        let shares = PyDict::new(py);
        for (name, fraction) in self.state.version(py).cluster.shares()? {
            shares.set_item(objects::string(py, name)?, objects::float(py, fraction)?)?;
        }
        Ok(shares)
    }

    /// A (key, name here, name there) for each key that `other` routes to another name.
    fn moves<'py>(&self, other: &Self, keys: &Object<'py>) -> Outcome<Object<'py>> {
        let py = keys.py();
        let keys = convert_each(iterate_keys(keys)?, |_, key| Ok(key))?;
        let here = self.state.version(py);
        let there = other.state.version(py);
        let route = |named: &Named| {
            let mut digests = filled(keys.len(), 0)?;
            for (position, key) in keys.iter().enumerate() {
                digests[position] = digest(named.digester(), key, position)?;
            }
            batches::route(py, named, &digests)
        };
        let mut moves = Vec::new();
        for (key, (from, to)) in keys.iter().zip(route(&here)?.into_iter().zip(route(&there)?)) {
            if here.cluster.node_at(from)?.name() != there.cluster.node_at(to)?.name() {
                push(&mut moves, (key, from, to))?;
            }
        }
        objects::list(py, &moves, |&(key, from, to)| {
            Ok(objects::tuple(py, [key.clone(), here.node(py, from)?, there.node(py, to)?])?)
        })
    }

    /// "names" or "slots".
    #[getter]
    fn placement(&self, py: Python<'_>) -> &'static str {
        self.state.read(py, |named| named.cluster.placement().name())
    }

    /// The seed, which selects one of 2^64 mappings.
    #[getter]
    fn seed(&self, py: Python<'_>) -> u64 {
        self.state.read(py, |named| named.cluster.seed())
    }

    /// Whether only the part of a key in braces is hashed, as in Redis Cluster.
    #[getter]
    fn hash_tags(&self, py: Python<'_>) -> bool {
        self.state.read(py, |named| named.cluster.hash_tags())
    }

    /// The number of partitions, or None.
    #[getter]
    fn partitions(&self, py: Python<'_>) -> Option<u32> {
        self.state.read(py, |named| named.cluster.partitions())
    }

    /// A 64-bit hash of all that decides routing: equal fingerprints route alike.
    fn fingerprint(&self, py: Python<'_>) -> u64 {
        self.state.read(py, |named| named.cluster.fingerprint())
    }

    /// The whole state as JSON, which every language and every later release can load.
    fn to_json<'py>(&self, py: Python<'py>) -> Outcome<Object<'py>> {
        Ok(objects::string(py, &self.state.read(py, |named| named.cluster.to_json())?)?)
    }

    /// An independent copy.
    fn copy(&self, py: Python<'_>) -> Outcome<Self> {
        Self::of(self.state.read(py, |named| named.cluster.try_clone())?)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Outcome<(Object<'py>, (Object<'py>,))> {
        Ok((py.get_type::<Self>().getattr("from_json")?, (self.to_json(py)?,)))
    }

    fn __len__(&self, py: Python<'_>) -> usize {
        self.state.read(py, |named| named.cluster.len())
    }

    fn __contains__(&self, py: Python<'_>, name: &Object<'_>) -> bool {
        let name = name.cast::<PyString>().ok().and_then(|name| name.to_str().ok());
        name.is_some_and(|name| self.state.read(py, |named| named.cluster.contains(name)))
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyIterator>> {
        let named = self.state.version(py);
        Ok(named.name_list(py, &named.cluster.nodes()?)?.try_iter()?)
    }

    fn __eq__(&self, py: Python<'_>, other: &Self) -> bool {
        self.state.version(py).cluster == other.state.version(py).cluster
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        let nodes = self.__len__(py);
        let placement = self.placement(py);
        let seed = self.seed(py);
        let hash_tags = if self.hash_tags(py) { "True" } else { "False" };
        let partitions = self.partitions(py).map_or_else(String::new, |count| format!(", partitions={count}"));
        format!("<Cluster of {nodes} nodes, placement='{placement}', seed={seed}, hash_tags={hash_tags}{partitions}>")
    }
}
