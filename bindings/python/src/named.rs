//! A cluster with a Python string for each name, so that a lookup makes none.

use std::sync::OnceLock;

use dxhash_core::{Cluster, Node, NodeSpec, Result, TryClone};
use pyo3::prelude::*;

use crate::objects::{self, Object};

pub(crate) struct Named {
    pub cluster: Cluster,
    /// By a node's index, made on first use. It may fall short if memory did.
    names: Vec<OnceLock<Py<PyAny>>>,
}

impl Named {
    pub fn new(cluster: Cluster) -> Self {
        let mut named = Self { cluster, names: Vec::new() };
        named.cover_indexes();
        named
    }

    fn cover_indexes(&mut self) {
        let limit = self.cluster.index_limit();
        if self.names.try_reserve(limit.saturating_sub(self.names.len())).is_ok() {
            self.names.resize_with(limit, OnceLock::new);
        }
    }

    /// The name at an index that a lookup gave.
    #[inline(always)]
    pub fn name_at<'py>(&self, py: Python<'py>, index: u32) -> PyResult<Object<'py>> {
        match self.names.get(index as usize).and_then(OnceLock::get) {
            Some(name) => Ok(name.bind(py).clone()),
            None => self.make_name(py, index),
        }
    }

    #[cold]
    fn make_name<'py>(&self, py: Python<'py>, index: u32) -> PyResult<Object<'py>> {
        let name = objects::string(py, self.cluster.node_at(index).map_err(crate::errors::Failure::from)?.name())?;
        if let Some(cached) = self.names.get(index as usize) {
            cached.get_or_init(|| name.clone().unbind());
        }
        Ok(name)
    }

    pub fn name_list<'py>(&self, py: Python<'py>, nodes: &[&Node]) -> PyResult<Object<'py>> {
        objects::list(py, nodes, |node| self.name_at(py, node.index()))
    }

    pub fn add(&mut self, spec: NodeSpec<'_>) -> Result<()> {
        self.cluster.add(spec)?;
        self.cover_indexes();
        Ok(())
    }

    pub fn remove(&mut self, name: &str) -> Result<()> {
        if let Some(cached) = self.names.get_mut(self.cluster.node(name)?.index() as usize) {
            cached.take();
        }
        self.cluster.remove(name)
    }
}

impl TryClone for Named {
    fn try_clone(&self) -> Result<Self> {
        self.cluster.try_clone().map(Self::new)
    }
}
