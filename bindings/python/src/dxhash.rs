//! The class `DxHash`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use dxhash_core::{Options, TryClone};
use pyo3::prelude::*;

use crate::arguments::{Capacity, Count, Id, NodeCount, Seed, Weight, as_int, choice, stored_bytes};
use crate::buffers::{KeyBuffer, id_array};
use crate::errors::Outcome;
use crate::keys::with_key;
use crate::objects::{self, Object};
use crate::ranking::Ranking;
use crate::router::Router;
use crate::state::{State, batch};
use crate::{batches, columns, nodes};

/// Routes keys to nodes that are integer IDs, starting with the IDs below `nodes`.
///
/// A key is an int, a str, bytes or a UUID. `len`, `in` and iteration see the active IDs, and `==`
/// compares the whole state. Instances pickle, and threads may share one.
#[pyclass(frozen, module = "dxhash")]
pub(crate) struct DxHash {
    state: State<dxhash_core::DxHash>,
}

impl From<dxhash_core::DxHash> for DxHash {
    fn from(dx: dxhash_core::DxHash) -> Self {
        Self { state: State::new(dx) }
    }
}

fn options(seed: Seed, sequence: &str, capacity: Option<Capacity>, layout: &str, allocator: &str) -> Outcome<Options> {
    let mut options = Options::default()
        .seed(seed.0)
        .sequence(choice(sequence)?)
        .layout(choice(layout)?)
        .allocator(choice(allocator)?);
    if let Some(capacity) = capacity {
        options = options.capacity(capacity.0);
    }
    Ok(options)
}

impl DxHash {
    fn renumber<'py>(
        &self,
        py: Python<'py>,
        change: impl Fn(&mut dxhash_core::DxHash) -> dxhash_core::Result<Vec<(u32, u32)>>,
    ) -> Outcome<Object<'py>> {
        let pair = |&(old, new): &(u32, u32)| objects::tuple(py, [objects::int(py, old)?, objects::int(py, new)?]);
        let attempt = |dx: &dxhash_core::DxHash| {
            let mut next = dx.try_clone()?;
            Ok((change(&mut next)?, Some(next)))
        };
        self.state.update_and_report(py, attempt, |pairs| Ok(objects::list(py, &pairs, pair)?))
    }
}

#[pymethods]
impl DxHash {
    #[new]
    #[pyo3(
        signature = (nodes=NodeCount(0), *, seed=Seed(0), sequence="nested", capacity=None, layout="bits", allocator="lowest"),
        text_signature = "(nodes=0, *, seed=0, sequence='nested', capacity=None, layout='bits', allocator='lowest')"
    )]
    fn new(
        nodes: NodeCount,
        seed: Seed,
        sequence: &str,
        capacity: Option<Capacity>,
        layout: &str,
        allocator: &str,
    ) -> Outcome<Self> {
        Ok(dxhash_core::DxHash::with_options(nodes.0, options(seed, sequence, capacity, layout, allocator)?)?.into())
    }

    /// Builds from an array of weights. A weight's position is its ID, and weight 0 is inactive.
    #[staticmethod]
    #[pyo3(
        signature = (weights, *, seed=Seed(0), sequence="nested", capacity=None, layout="bits", allocator="lowest"),
        text_signature = "(weights, *, seed=0, sequence='nested', capacity=None, layout='bits', allocator='lowest')"
    )]
    fn from_weights(
        weights: &Object<'_>,
        seed: Seed,
        sequence: &str,
        capacity: Option<Capacity>,
        layout: &str,
        allocator: &str,
    ) -> Outcome<Self> {
        let weights = nodes::weights(weights)?;
        Ok(dxhash_core::DxHash::from_weights(&weights, options(seed, sequence, capacity, layout, allocator)?)?.into())
    }

    /// Loads a snapshot made by `to_bytes`, in any language.
    #[staticmethod]
    fn from_bytes(data: &Object<'_>) -> Outcome<Self> {
        Ok(dxhash_core::DxHash::from_bytes(stored_bytes("a snapshot", "bytes", data)?.as_bytes())?.into())
    }

    /// The key's node. Raises NoNodesError if none is active.
    fn lookup(&self, py: Python<'_>, key: &Object<'_>) -> Outcome<u32> {
        with_key(key, |key| Ok(self.state.read(py, |dx| dx.lookup(key))?))
    }

    /// The node of each key, all from one version of the state.
    ///
    /// An iterable or a column gives a list. A NumPy integer array gives a uint32 array, and any other
    /// integer buffer an array('I'), with no Python object per key.
    fn lookup_many<'py>(&self, keys: &Object<'py>) -> Outcome<Object<'py>> {
        let py = keys.py();
        if let Some(buffer) = KeyBuffer::of(keys)? {
            let dx = self.state.version(py);
            let items = buffer.items();
            id_array(keys, items.len(), |ids| batch(py, ids.len(), || items.route(&*dx, ids)))
        } else if columns::is_column(keys)? {
            columns::call("lookup_many", keys, self.state.version(py))
        } else {
            batches::nodes_of_iterable(&self.state, keys)
        }
    }

    /// The node of each key of a pandas or Polars Series, or of an Arrow array or stream.
    ///
    /// It gives the caller's kind of column, of uint32 IDs, with a null for each null.
    fn lookup_column<'py>(&self, column: &Object<'py>) -> Outcome<Object<'py>> {
        columns::call("lookup_column", column, self.state.version(column.py()))
    }

    /// An iterator over the key's active nodes from best to worst. It is lazy, and sees one version of the state.
    fn ranking(&self, py: Python<'_>, key: &Object<'_>) -> Outcome<Ranking> {
        with_key(key, |key| Ok(Ranking::new(self.state.version(py), key)))
    }

    /// The first `n` nodes of the key's ranking, or all active nodes if there are fewer.
    fn replicas<'py>(&self, py: Python<'py>, key: &Object<'py>, n: Count) -> Outcome<Object<'py>> {
        with_key(key, |key| self.state.inspect(py, |dx| dx.replica_list(py, n.0, |ids| dx.replicas_into(key, ids))))
    }

    /// Adds a node with a weight from 1e-9 to 1, and returns its ID. It scales if it must.
    #[pyo3(signature = (id=None, weight=Weight(1.0)), text_signature = "($self, id=None, weight=1.0)")]
    fn add(&self, py: Python<'_>, id: Option<Id>, weight: Weight) -> Outcome<u32> {
        self.state.update(py, |dx| match id {
            Some(Id(id)) => dx.add_id(id, weight.0).map(|()| id),
            None => dx.add_weighted(weight.0),
        })
    }

    /// Removes a node. Only its keys move.
    fn remove(&self, py: Python<'_>, id: Id) -> Outcome {
        self.state.update(py, |dx| dx.remove(id.0))
    }

    /// Changes an active node's weight; 0 removes it.
    fn set_weight(&self, py: Python<'_>, id: Id, weight: Weight) -> Outcome {
        self.state.update(py, |dx| dx.set_weight(id.0, weight.0))
    }

    /// The changes that make this array route as `after` does: an (id, weight) for each ID whose weight differs.
    ///
    /// The IDs ascend, and the weight is 0 for one that is no longer active. The two arrays must have the same seed and
    /// sequence, and with crc32c the same capacity.
    fn diff<'py>(&self, py: Python<'py>, after: &Self) -> Outcome<Object<'py>> {
        let changes = self.state.version(py).diff(&after.state.version(py))?;
        let pair =
            |&(id, weight): &(u32, f64)| objects::tuple(py, [objects::int(py, id)?, objects::float(py, weight)?]);
        Ok(objects::list(py, &changes, pair)?)
    }

    /// Gives each ID its weight, whether or not it was active: so it adds, removes and reweights, in order.
    ///
    /// `changes` is (id, weight) pairs or a mapping, and has each ID once. Weight 0 is inactive. It makes all of the
    /// changes or none, and other threads see them as one.
    fn apply(&self, changes: &Object<'_>) -> Outcome {
        let pairs = nodes::changes(changes)?;
        self.state.update(changes.py(), |dx| dx.apply(&pairs))
    }

    /// An active node's weight, as the shortest decimal that routes the same.
    fn weight(&self, py: Python<'_>, id: Id) -> Outcome<f64> {
        Ok(self.state.read(py, |dx| dx.weight(id.0))?)
    }

    /// Doubles the capacity. No key moves with the nested sequence; half do with crc32c.
    fn scale(&self, py: Python<'_>) -> Outcome {
        self.state.update(py, dxhash_core::DxHash::scale)
    }

    /// Halves the capacity. Nodes of the upper half get new IDs: returns each (old, new) pair.
    fn shrink<'py>(&self, py: Python<'py>) -> Outcome<Object<'py>> {
        self.renumber(py, dxhash_core::DxHash::shrink)
    }

    /// Like `shrink`, but straight to the smallest capacity that holds the nodes.
    fn compact<'py>(&self, py: Python<'py>) -> Outcome<Object<'py>> {
        self.renumber(py, dxhash_core::DxHash::compact)
    }

    /// How many probes of the key's sequence it takes to find its node or reach the race.
    fn search_length(&self, py: Python<'_>, key: &Object<'_>) -> Outcome<u64> {
        with_key(key, |key| Ok(self.state.read(py, |dx| dx.search_length(key))?))
    }

    /// The paper's mean search length: the slots probed over their total weight.
    #[getter]
    fn expected_search_length(&self, py: Python<'_>) -> f64 {
        self.state.read(py, dxhash_core::DxHash::expected_search_length)
    }

    /// The number of slots, a power of two.
    #[getter]
    fn capacity(&self, py: Python<'_>) -> u32 {
        self.state.read(py, dxhash_core::DxHash::capacity)
    }

    /// The memory that this instance holds.
    #[getter]
    fn memory_bytes(&self, py: Python<'_>) -> usize {
        self.state.read(py, dxhash_core::DxHash::memory_bytes)
    }

    /// The seed, which selects one of 2^64 mappings.
    #[getter]
    fn seed(&self, py: Python<'_>) -> u64 {
        self.state.read(py, dxhash_core::DxHash::seed)
    }

    /// "nested" or "crc32c".
    #[getter]
    fn sequence(&self, py: Python<'_>) -> &'static str {
        self.state.read(py, |dx| dx.sequence().name())
    }

    /// "bits" or "bytes".
    #[getter]
    fn layout(&self, py: Python<'_>) -> &'static str {
        self.state.read(py, |dx| dx.layout().name())
    }

    /// "lowest", "queue" or "probe".
    #[getter]
    fn allocator(&self, py: Python<'_>) -> &'static str {
        self.state.read(py, |dx| dx.allocator().name())
    }

    /// A 64-bit hash of all that decides routing: equal fingerprints route alike.
    fn fingerprint(&self, py: Python<'_>) -> u64 {
        self.state.read(py, dxhash_core::DxHash::fingerprint)
    }

    /// The whole state as a snapshot, which every language and every later release can load.
    fn to_bytes<'py>(&self, py: Python<'py>) -> Outcome<Object<'py>> {
        Ok(objects::bytes(py, &self.state.read(py, dxhash_core::DxHash::to_bytes)?)?)
    }

    /// An independent copy.
    fn copy(&self, py: Python<'_>) -> Outcome<Self> {
        Ok(self.state.read(py, TryClone::try_clone)?.into())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Outcome<(Object<'py>, (Object<'py>,))> {
        Ok((py.get_type::<Self>().getattr("from_bytes")?, (self.to_bytes(py)?,)))
    }

    fn __len__(&self, py: Python<'_>) -> usize {
        self.state.read(py, dxhash_core::DxHash::len)
    }

    fn __contains__(&self, id: &Object<'_>) -> PyResult<bool> {
        let fitting = as_int(id)?.and_then(|int| int.extract().ok());
        Ok(fitting.is_some_and(|fitting| self.state.read(id.py(), |dx| dx.contains(fitting))))
    }

    fn __iter__(&self, py: Python<'_>) -> Ids {
        Ids { dx: self.state.version(py), next: AtomicU32::new(0) }
    }

    fn __eq__(&self, py: Python<'_>, other: &Self) -> bool {
        self.state.version(py) == other.state.version(py)
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        self.state.read(py, |dx| {
            let nodes = dx.len();
            let capacity = dx.capacity();
            let seed = dx.seed();
            let choices =
                format!("sequence='{}', layout='{}', allocator='{}'", dx.sequence(), dx.layout(), dx.allocator());
            format!("<DxHash of {nodes} nodes, capacity={capacity}, seed={seed}, {choices}>")
        })
    }
}

/// The IDs that were active when the iteration began, ascending.
#[pyclass(frozen, module = "dxhash")]
pub(crate) struct Ids {
    dx: Arc<dxhash_core::DxHash>,
    next: AtomicU32,
}

#[pymethods]
impl Ids {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__(&self) -> Option<u32> {
        let mut from = self.next.load(Ordering::Relaxed);
        loop {
            let id = self.dx.next_id(from)?;
            match self.next.compare_exchange(from, id + 1, Ordering::Relaxed, Ordering::Relaxed) {
                Ok(_) => return Some(id),
                Err(later) => from = later,
            }
        }
    }
}
