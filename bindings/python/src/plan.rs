//! The class `Plan`.

use dxhash_core::{ErrorKind, Item, Key, PlanNodes, PlanRow};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator, PyString};

use crate::arguments::{
    Given, PerNode, Replicas, Shards, SplitFactor, Tolerance, is_list_or_tuple, number, stored_bytes, text,
};
use crate::classes::{class, record};
use crate::cluster::Cluster;
use crate::errors::{Failure, Outcome};
use crate::keys::with_key;
use crate::memory::push;
use crate::names::Names;
use crate::objects::{self, Object};
use crate::plan_arguments::{HeldItem, Lists, NamePool, Options, Rows};

/// The nodes of each shard of a store, or of each of its tenants, topics or tables.
///
/// With `shards=n` the items are 0 to n - 1, and a key goes to its partition among them. With
/// `items`, a key is one of them, or has the hash tag of one. A node that is down counts as up.
/// `sizes` maps every item to a number, and the plan then evens out their sums to within
/// `tolerance`. `pins` maps some items to their whole rows.
///
/// A plan is an immutable mapping from items to their serving nodes, with the leader first. It gives
/// an item back as an int, a str, or bytes if it is not UTF-8. Plans compare with `==`, and pickle.
#[pyclass(frozen, mapping, module = "dxhash")]
pub(crate) struct Plan {
    plan: dxhash_core::Plan,
    names: Names,
}

fn item_object<'py>(py: Python<'py>, item: Item<'_>) -> Outcome<Object<'py>> {
    Ok(match (item.key(), item.text()) {
        (_, Some(text)) => objects::string(py, text)?,
        (Key::Bytes(bytes), None) => objects::bytes(py, bytes)?,
        (Key::Integer(integer), None) => objects::wide_int(py, integer, item.integer() < Some(0))?,
    })
}

fn strings<'py>(py: Python<'py>, names: &[&str]) -> Outcome<Object<'py>> {
    Ok(objects::list(py, names, |name| objects::string(py, name))?)
}

impl Plan {
    fn of(plan: dxhash_core::Plan) -> Outcome<Self> {
        let mut names = Names::default();
        names.make_room(plan.index_limit())?;
        Ok(Self { plan, names })
    }

    #[inline]
    fn list<'py>(&self, py: Python<'py>, nodes: PlanNodes<'_>) -> Outcome<Object<'py>> {
        self.names.list(py, &self.plan, nodes.indexes(), |&index| index)
    }

    fn row(&self, item: &Object<'_>) -> Outcome<PlanRow<'_>> {
        Ok(self.plan.roles(HeldItem::new(item)?.item())?)
    }

    /// What is no key is no item either.
    fn find(&self, item: &Object<'_>) -> Outcome<Option<PlanRow<'_>>> {
        let py = item.py();
        match self.row(item) {
            Err(Failure::Core(error)) if error.kind() == ErrorKind::UnknownItem => Ok(None),
            Err(Failure::Python(error))
                if error.is_instance_of::<PyTypeError>(py) || error.is_instance_of::<PyValueError>(py) =>
            {
                Ok(None)
            }
            row => row.map(Some),
        }
    }

    /// A dict of the items for which `value` gives one.
    fn dict<'py>(
        &self,
        py: Python<'py>,
        value: impl Fn(PlanRow<'_>) -> Option<Outcome<Object<'py>>>,
    ) -> Outcome<Bound<'py, PyDict>> {
        let dict = PyDict::new(py);
        for (row, value) in self.plan.rows().filter_map(|row| Some((row, value(row)?))) {
            dict.set_item(item_object(py, row.item())?, value?)?;
        }
        Ok(dict)
    }
}

#[pymethods]
#[allow(clippy::too_many_arguments, reason = "they are Python's keywords")]
impl Plan {
    /// For the command, which reads no more of a list than this.
    #[classattr]
    const _MAX_ITEMS: usize = dxhash_core::Plan::MAX_ITEMS;

    #[new]
    #[pyo3(
        signature = (cluster, *, shards=None, items=None, replicas=None, spread_zones=None, sizes=Given(None), pins=Given(None), tolerance=None),
        text_signature = "(cluster, *, shards=None, items=None, replicas=1, spread_zones=False, sizes=None, pins=None, tolerance=0.1)"
    )]
    fn new(
        py: Python<'_>,
        cluster: &Cluster,
        shards: Option<Shards>,
        items: Option<&Object<'_>>,
        replicas: Option<Replicas>,
        spread_zones: Option<bool>,
        sizes: Given<'_>,
        pins: Given<'_>,
        tolerance: Option<Tolerance>,
    ) -> Outcome<Self> {
        let options = Options { shards, replicas, spread_zones, tolerance, lists: Lists::new(items, sizes, pins)? };
        let named = cluster.state.version(py);
        Self::of(py.detach(|| dxhash_core::Plan::new(&named.cluster, &options.borrow()))?)
    }

    /// A plan of a running layout, exactly as it is. The rules hold from the next `rebalance`.
    ///
    /// `rows` maps each item to its nodes; with `shards` it may be a list. `replicas` is by default the
    /// longest row. Give `shards` only if keys were routed by `Cluster.partition`. If `DxHash(n)` chose
    /// their shards, give `items=range(n)`, and go on passing the shard as the key. The wrong choice
    /// misroutes nearly every key.
    #[staticmethod]
    #[pyo3(
        signature = (cluster, rows, *, shards=None, items=None, replicas=None, spread_zones=None, sizes=Given(None), pins=Given(None), tolerance=None),
        text_signature = "(cluster, rows, *, shards=None, items=None, replicas=None, spread_zones=False, sizes=None, pins=None, tolerance=0.1)"
    )]
    fn adopt(
        cluster: &Cluster,
        rows: &Object<'_>,
        shards: Option<Shards>,
        items: Option<&Object<'_>>,
        replicas: Option<Replicas>,
        spread_zones: Option<bool>,
        sizes: Given<'_>,
        pins: Given<'_>,
        tolerance: Option<Tolerance>,
    ) -> Outcome<Self> {
        let py = rows.py();
        let mut rows = rows.clone();
        if shards.is_some() && is_list_or_tuple(&rows) {
            let by_shard = PyDict::new(py);
            for (shard, names) in rows.try_iter()?.enumerate() {
                by_shard.set_item(shard, names?)?;
            }
            rows = by_shard.into_any();
        }
        let options = Options { shards, replicas, spread_zones, tolerance, lists: Lists::new(items, sizes, pins)? };
        let rows = Rows::new("rows", &rows)?;
        let named = cluster.state.version(py);
        Self::of(py.detach(|| dxhash_core::Plan::adopt(&named.cluster, rows.iter(), &options.borrow()))?)
    }

    /// Loads a plan file: a str, or its bytes. One of version 1 has no rules, and routes no key: adopt it.
    #[staticmethod]
    fn from_json(text_or_bytes: &Object<'_>) -> Outcome<Self> {
        let loaded = if text_or_bytes.is_instance_of::<PyString>() {
            dxhash_core::Plan::from_json(text("a plan file", text_or_bytes)?)
        } else {
            dxhash_core::Plan::from_json(stored_bytes("a plan file", "a str or bytes", text_or_bytes)?.as_bytes())
        };
        Self::of(loaded?)
    }

    /// The plan for the cluster as it is now, with as few new copies as evenness allows.
    ///
    /// What is left out stays as it is, and None clears `sizes` or `pins`.
    #[pyo3(signature = (cluster, *, items=None, replicas=None, spread_zones=None, sizes=Given(None), pins=Given(None), tolerance=None))]
    fn rebalance(
        &self,
        py: Python<'_>,
        cluster: &Cluster,
        items: Option<&Object<'_>>,
        replicas: Option<Replicas>,
        spread_zones: Option<bool>,
        sizes: Given<'_>,
        pins: Given<'_>,
        tolerance: Option<Tolerance>,
    ) -> Outcome<Self> {
        let options =
            Options { shards: None, replicas, spread_zones, tolerance, lists: Lists::new(items, sizes, pins)? };
        let named = cluster.state.version(py);
        Self::of(py.detach(|| self.plan.rebalance(&named.cluster, &options.borrow()))?)
    }

    /// This plan with one more item, at once, also during a change. No other item moves.
    ///
    /// The item gets the emptiest nodes that are up, or else it raises NoNodesError. `pin` gives its row
    /// instead. `size` is needed in a plan with sizes, and refused in one without.
    #[pyo3(signature = (item, cluster, size=None, pin=None))]
    fn with_item(
        &self,
        item: &Object<'_>,
        cluster: &Cluster,
        size: Option<&Object<'_>>,
        pin: Option<&Object<'_>>,
    ) -> Outcome<Self> {
        let py = item.py();
        let item = HeldItem::new(item)?;
        let size = size.map(|size| number("the size", size)).transpose()?;
        let mut pool = NamePool::default();
        let positions = pin.map(|pin| pool.enter("the pin", pin, &PyDict::new(py))).transpose()?;
        let mut names = Vec::new();
        for name in pool.names(positions.as_deref().unwrap_or_default()) {
            push(&mut names, name)?;
        }
        let pin = pin.map(|_| &names[..]);
        let named = cluster.state.version(py);
        Self::of(py.detach(|| self.plan.with_item(item.item(), &named.cluster, size, pin))?)
    }

    /// This plan without one of its items. Emptying the item's nodes is the caller's job.
    fn without_item(&self, item: &Object<'_>) -> Outcome<Self> {
        let held = HeldItem::new(item)?;
        Self::of(item.py().detach(|| self.plan.without_item(held.item()))?)
    }

    /// This plan with just the items of `plan`. One that it lacks comes with its row, size and pin.
    ///
    /// It catches up a target, or a step's plan, with the items that have come and gone since it was made.
    fn with_items_of(&self, py: Python<'_>, plan: &Self) -> Outcome<Self> {
        Self::of(py.detach(|| self.plan.with_items_of(&plan.plan))?)
    }

    /// The key's shard, or its item. This and the next three raise UnknownItemError if it has none.
    fn item_of<'py>(&self, key: &Object<'py>) -> Outcome<Object<'py>> {
        item_object(key.py(), with_key(key, |key| Ok(self.plan.item_of(key)?))?)
    }

    /// The leader of the key's item.
    fn lookup<'py>(&self, key: &Object<'py>) -> Outcome<Object<'py>> {
        self.names.get(key.py(), &self.plan, with_key(key, |key| Ok(self.plan.nodes(key)?))?.indexes()[0])
    }

    /// The nodes to read the key from, with the leader first.
    fn nodes<'py>(&self, key: &Object<'py>) -> Outcome<Object<'py>> {
        self.list(key.py(), with_key(key, |key| Ok(self.plan.nodes(key)?))?)
    }

    /// The nodes to write the key to: its `nodes`, and then those that are joining or leaving.
    fn writers<'py>(&self, key: &Object<'py>) -> Outcome<Object<'py>> {
        self.list(key.py(), with_key(key, |key| Ok(self.plan.writers(key)?))?)
    }

    /// The nodes of an item, by role. With shards, the item is a shard's number, and not a key.
    fn roles<'py>(&self, item: &Object<'py>) -> Outcome<Object<'py>> {
        let py = item.py();
        let row = self.row(item)?;
        let [serving, joining, leaving, stale] =
            [row.serving(), row.joining(), row.leaving(), row.stale()].map(|nodes| self.list(py, nodes));
        Ok(record(py, "Roles", (serving?, joining?, leaving?, stale?))?)
    }

    /// An (item, added, dropped, leader) for each item that differs. `leader` is None unless it changes.
    fn moves<'py>(&self, py: Python<'py>, target: &Self) -> Outcome<Object<'py>> {
        objects::list(py, &self.plan.moves(&target.plan)?, |one| {
            let leader = one.leader.map_or_else(|| Ok(py.None().into_bound(py)), |name| objects::string(py, name))?;
            let added = strings(py, &one.added)?;
            let dropped = strings(py, &one.dropped)?;
            Ok(objects::tuple(py, [item_object(py, one.item)?, added, dropped, leader])?)
        })
    }

    /// A plan with `factor` times the shards, in which every key has the same nodes.
    #[pyo3(signature = (factor=SplitFactor(2)), text_signature = "($self, factor=2)")]
    fn split(&self, factor: SplitFactor) -> Outcome<Self> {
        Self::of(self.plan.split(factor.0)?)
    }

    /// The next Step toward `target`, or None if this plan equals it.
    ///
    /// No node is in more than `per_node` copies. A node that is down is waited for, and one that the
    /// cluster lacks is taken for dead. Raises NoNodesError if no item can advance.
    #[pyo3(signature = (target, cluster, per_node=PerNode(1)), text_signature = "($self, target, cluster, per_node=1)")]
    fn step<'py>(
        &self,
        py: Python<'py>,
        target: &Self,
        cluster: &Cluster,
        per_node: PerNode,
    ) -> Outcome<Option<Object<'py>>> {
        let named = cluster.state.version(py);
        let Some(step) = py.detach(|| self.plan.step(&target.plan, &named.cluster, per_node.0))? else {
            return Ok(None);
        };
        let name = |node: &dxhash_core::Node| objects::string(py, node.name());
        let drops = objects::list(py, &step.drops, |&(item, node)| -> Outcome<_> {
            Ok(objects::tuple(py, [item_object(py, item)?, name(node)?])?)
        })?;
        let copies = objects::list(py, &step.copies, |&(item, source, node)| -> Outcome<_> {
            Ok(objects::tuple(py, [item_object(py, item)?, name(source)?, name(node)?])?)
        })?;
        Ok(Some(record(py, "Step", (drops, copies, Self::of(step.plan)?))?))
    }

    /// A 64-bit hash of what `nodes` and `writers` answer, and of nothing else.
    fn fingerprint(&self) -> Outcome<u64> {
        Ok(self.plan.fingerprint()?)
    }

    /// The plan file, which every language and every later release can load.
    fn to_json<'py>(&self, py: Python<'py>) -> Outcome<Object<'py>> {
        Ok(objects::string(py, &self.plan.to_json()?)?)
    }

    /// The number of shards, or None for a plan of items.
    #[getter]
    fn shards(&self) -> Option<u32> {
        self.plan.shards()
    }

    /// The number of copies of each item. This and the other rules are None for a file of version 1.
    #[getter]
    fn replicas(&self) -> Option<u32> {
        self.plan.replicas()
    }

    /// Whether an item's copies are spread over the zones.
    #[getter]
    fn spread_zones(&self) -> Option<bool> {
        self.plan.spread_zones()
    }

    /// With sizes, by what fraction two loads may differ before a copy moves.
    #[getter]
    fn tolerance(&self) -> Option<f64> {
        self.plan.tolerance()
    }

    /// The seed of the cluster that it was first made on.
    #[getter]
    fn seed(&self) -> Option<u64> {
        self.plan.seed()
    }

    /// Whether only the part of a key in braces is hashed.
    #[getter]
    fn hash_tags(&self) -> Option<bool> {
        self.plan.hash_tags()
    }

    /// A new dict with the size of each item, or None.
    #[getter]
    fn sizes<'py>(&self, py: Python<'py>) -> Outcome<Option<Bound<'py, PyDict>>> {
        let sizes = self.dict(py, |row| Some(objects::float(py, row.size()?).map_err(Failure::from)))?;
        Ok(Some(sizes).filter(|sizes| !sizes.is_empty()))
    }

    /// A new dict with the row of each item that is pinned.
    #[getter]
    fn pins<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyDict>> {
        self.dict(py, |row| (row.pin().len() > 0).then(|| self.list(py, row.pin())))
    }

    /// The serving nodes of an item, or `default` if the plan lacks it.
    #[pyo3(signature = (item, default=None, /))]
    fn get<'py>(&self, item: &Object<'py>, default: Option<Object<'py>>) -> Outcome<Option<Object<'py>>> {
        let Some(row) = self.find(item)? else { return Ok(default) };
        self.list(item.py(), row.serving()).map(Some)
    }

    /// A view of the items.
    fn keys<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        class(this.py(), "KeysView")?.call1((this,))
    }

    /// A view of the serving nodes of each item.
    fn values<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        class(this.py(), "ValuesView")?.call1((this,))
    }

    /// A view of each item with its serving nodes.
    fn items<'py>(this: &Bound<'py, Self>) -> PyResult<Object<'py>> {
        class(this.py(), "ItemsView")?.call1((this,))
    }

    fn __getitem__<'py>(&self, item: &Object<'py>) -> Outcome<Object<'py>> {
        self.list(item.py(), self.row(item)?.serving())
    }

    fn __contains__(&self, item: &Object<'_>) -> Outcome<bool> {
        Ok(self.find(item)?.is_some())
    }

    fn __len__(&self) -> usize {
        self.plan.len()
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyIterator>> {
        let mut items = Vec::new();
        for row in self.plan.rows() {
            push(&mut items, row.item())?;
        }
        Ok(objects::list(py, &items, |&item| item_object(py, item))?.try_iter()?)
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.plan == other.plan
    }

    fn __hash__(&self) -> u64 {
        self.plan.fingerprint().unwrap_or_default()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> Outcome<(Object<'py>, (Object<'py>,))> {
        Ok((py.get_type::<Self>().getattr("from_json")?, (self.to_json(py)?,)))
    }

    fn __repr__(&self) -> String {
        let size = format!("{} {}", self.plan.len(), if self.shards().is_some() { "shards" } else { "items" });
        let spread_zones = if self.spread_zones() == Some(true) { "True" } else { "False" };
        match self.replicas() {
            Some(replicas) => format!("<Plan of {size}, replicas={replicas}, spread_zones={spread_zones}>"),
            None => format!("<Plan of {size}, from a file of version 1>"),
        }
    }
}
