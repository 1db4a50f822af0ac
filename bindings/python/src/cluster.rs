//! The class `Cluster`.

use dxhash_core::internal::{Digester, zeroed};
use dxhash_core::{ClusterOptions, NodeSpec, TryClone};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator, PyList, PyString};

use crate::arguments::{self, Count, Seed, Weight, choice, convert_each, node_specs, optional_text, stored_bytes};
use crate::buffers::IntegerKeys;
use crate::classes::Classes;
use crate::errors::Outcome;
use crate::keys::{digest, digests, iterate_keys};
use crate::named::Named;
use crate::objects::{self, Object};
use crate::state::{State, batch};

/// Routes keys to named nodes.
///
/// `nodes` is names, or {name: weight}, or {name: {"weight": ..., "zone": ..., "address": ...}}.
/// With placement "names", answers depend on the names and weights alone. With "slots", lookups
/// take constant time, and routers must share the JSON state.
///
/// `len`, `in` and iteration see all nodes, sorted by name, and `==` compares the whole state.
/// Instances pickle, and threads may share one.
#[pyclass(frozen, module = "dxhash")]
pub(crate) struct Cluster {
    pub(crate) state: State<Named>,
    pub(crate) digester: Digester,
}

impl From<dxhash_core::Cluster> for Cluster {
    fn from(cluster: dxhash_core::Cluster) -> Self {
        Self { digester: cluster.digester(), state: State::new(Named::new(cluster)) }
    }
}

#[pymethods]
impl Cluster {
    #[new]
    #[pyo3(
        signature = (nodes=None, *, placement="names", seed=Seed(0), hash_tags=false),
        text_signature = "(nodes=(), *, placement='names', seed=0, hash_tags=False)"
    )]
    fn new(nodes: Option<&Object<'_>>, placement: &str, seed: Seed, hash_tags: bool) -> Outcome<Self> {
        let options = ClusterOptions::default().placement(choice(placement)?).seed(seed.0).hash_tags(hash_tags);
        Ok(dxhash_core::Cluster::with_options(nodes.map(node_specs).transpose()?.unwrap_or_default(), options)?.into())
    }

    /// Loads JSON state: a str, or the bytes of a file in UTF-8 or UTF-16.
    #[staticmethod]
    fn from_json(text_or_bytes: &Object<'_>) -> Outcome<Self> {
        let loaded = if text_or_bytes.is_instance_of::<PyString>() {
            dxhash_core::Cluster::from_json(arguments::text("JSON state", text_or_bytes)?)
        } else {
            dxhash_core::Cluster::from_json(stored_bytes("JSON state", "a str or bytes", text_or_bytes)?.as_bytes())
        };
        Ok(loaded?.into())
    }

    /// The name of the key's node. Raises NoNodesError if none is active.
    fn lookup<'py>(&self, key: &Object<'py>) -> Outcome<Object<'py>> {
        let (py, digest) = (key.py(), digest(self.digester, key)?);
        self.state.read(py, |named| Ok(named.name_at(py, named.cluster.lookup_node(digest)?.index())?))
    }

    /// A list with the name of each key's node, all from one version of the state.
    fn lookup_many<'py>(&self, keys: &Object<'py>) -> Outcome<Object<'py>> {
        let (py, integers) = (keys.py(), IntegerKeys::of(keys)?);
        let digests = if integers.is_some() { Vec::new() } else { digests(self.digester, keys)? };
        let named = self.state.version(py);
        let mut indexes = zeroed(integers.as_ref().map_or(digests.len(), IntegerKeys::len))?;
        let route = |digests: &[u64], indexes: &mut [u32]| named.cluster.lookup_indexes(digests, indexes);
        batch(py, indexes.len(), || match &integers {
            Some(integers) => integers.route(&mut indexes, route),
            None => route(&digests, &mut indexes),
        })?;
        Ok(objects::list(py, &indexes, |&index| named.name_at(py, index))?)
    }

    /// The first `n` nodes of the key's ranking, or all active nodes if there are fewer.
    ///
    /// With `spread_zones` it goes through the ranking in passes, and each takes the best
    /// remaining node of every zone.
    #[pyo3(signature = (key, n, spread_zones=false))]
    fn replicas<'py>(&self, key: &Object<'py>, n: Count, spread_zones: bool) -> Outcome<Object<'py>> {
        let digest = digest(self.digester, key)?;
        let named = self.state.version(key.py());
        Ok(named.name_list(key.py(), &named.cluster.replica_nodes(digest, n.0, spread_zones)?)?)
    }

    /// Adds a node. Its weight is 0 (drained) or from 1e-9 to 1e15. Keys move only to it.
    #[pyo3(
        signature = (name, weight=Weight(1.0), zone=None, address=None),
        text_signature = "($self, name, weight=1.0, zone=None, address=None)"
    )]
    fn add(
        &self,
        name: &Object<'_>,
        weight: Weight,
        zone: Option<&Object<'_>>,
        address: Option<&Object<'_>>,
    ) -> Outcome {
        let mut spec = NodeSpec::new(arguments::name(name)?).weight(weight.0);
        spec.zone = optional_text("a zone", zone)?.map(Into::into);
        spec.address = optional_text("an address", address)?.map(Into::into);
        self.state.update(name.py(), |named| named.add(spec))
    }

    /// Removes a node. Only its keys move.
    fn remove(&self, py: Python<'_>, name: &Object<'_>) -> Outcome {
        let name = arguments::name(name)?;
        self.state.update(py, |named| named.remove(name))
    }

    /// Changes a node's weight; 0 drains it. Keys move only to or from that node.
    fn set_weight(&self, py: Python<'_>, name: &Object<'_>, weight: Weight) -> Outcome {
        let name = arguments::name(name)?;
        self.state.update(py, |named| named.cluster.set_weight(name, weight.0))
    }

    /// Changes a node's address, or clears it for None. No key moves.
    fn set_address(&self, py: Python<'_>, name: &Object<'_>, address: &Object<'_>) -> Outcome {
        let (name, address) = (arguments::name(name)?, optional_text("an address", Some(address))?);
        self.state.update(py, |named| named.cluster.set_address(name, address.as_deref()))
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
    /// Omitted fields take their defaults, and a node that is down stays down.
    fn sync<'py>(&self, nodes: &Object<'py>) -> Outcome<Object<'py>> {
        let (py, specs) = (nodes.py(), node_specs(nodes)?);
        // Making the record runs Python code, so it comes first, and its lists are filled afterwards.
        let lists = [(); 3].map(|()| PyList::empty(py));
        let record = Classes::get(py).changes.bind(py).call1((&lists[0], &lists[1], &lists[2]))?;
        self.state.update_and_report(py, |named| {
            let (changes, next) = named.cluster.synced(specs)?;
            for (list, names) in lists.iter().zip([changes.added, changes.removed, changes.changed]) {
                names.iter().try_for_each(|name| list.append(objects::string(py, name)?))?;
            }
            Ok((record, next.map(Named::new)))
        })
    }

    /// Describes the node of this name.
    fn node<'py>(&self, name: &Object<'py>) -> Outcome<Object<'py>> {
        let named = self.state.version(name.py());
        let node = named.cluster.node(arguments::name(name)?)?;
        Ok(Classes::get(name.py()).node.bind(name.py()).call1((
            node.name(),
            node.weight(),
            node.zone(),
            node.address(),
            node.is_down(),
        ))?)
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
        let keys = convert_each(iterate_keys(keys)?, |key| {
            Ok(((digest(self.digester, &key)?, digest(other.digester, &key)?), key))
        })?;
        let (here, there) = (self.state.version(py), other.state.version(py));
        let digests = dxhash_core::internal::collect(keys.iter().map(|(digests, _)| *digests))?;
        let moves = batch(py, keys.len(), || here.cluster.moves_of_digests(&there.cluster, digests.into_iter()))?;
        Ok(objects::list(py, &moves, |moved| {
            let key = keys[moved.position].1.clone();
            objects::tuple(py, [key, here.name_at(py, moved.from.index())?, there.name_at(py, moved.to.index())?])
        })?)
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
        Ok(self.state.read(py, |named| named.cluster.try_clone())?.into())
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
        let (nodes, placement, seed) = (self.__len__(py), self.placement(py), self.seed(py));
        let hash_tags = if self.hash_tags(py) { "True" } else { "False" };
        format!("<Cluster of {nodes} nodes, placement='{placement}', seed={seed}, hash_tags={hash_tags}>")
    }
}
