//! A cluster with a Python string for each name, so that a lookup makes none.

use std::sync::OnceLock;

use dxhash_core::{Cluster, Digester, Node, NodeSpec, Result, TryClone};
use pyo3::prelude::*;

use crate::errors::Outcome;
use crate::objects::{self, Object};
use crate::router::Router;

pub(crate) struct Named {
    pub cluster: Cluster,
    /// By a node's index, made on first use.
    names: Vec<OnceLock<Py<PyAny>>>,
}

impl Named {
    pub fn new(cluster: Cluster) -> Result<Self> {
        let mut names = Vec::new();
        names.try_reserve_exact(cluster.index_limit())?;
        names.resize_with(cluster.index_limit(), OnceLock::new);
        Ok(Self { cluster, names })
    }

    #[cold]
    fn make_name<'py>(&self, py: Python<'py>, index: u32) -> Outcome<Object<'py>> {
        let name = objects::string(py, self.cluster.node_at(index)?.name())?;
        self.names[index as usize].get_or_init(|| name.clone().unbind());
        Ok(name)
    }

    pub fn name_list<'py>(&self, py: Python<'py>, nodes: &[&Node]) -> Outcome<Object<'py>> {
        objects::list(py, nodes, |node| self.node(py, node.index()))
    }

    pub fn add(&mut self, spec: NodeSpec<'_>) -> Result<()> {
        self.names.try_reserve(1)?;
        self.cluster.add(spec)?;
        self.names.resize_with(self.cluster.index_limit(), OnceLock::new);
        Ok(())
    }

    pub fn remove(&mut self, name: &str) -> Result<()> {
        self.names[self.cluster.index_of(name)? as usize].take();
        self.cluster.remove(name)
    }
}

impl TryClone for Named {
    fn try_clone(&self) -> Result<Self> {
        Self::new(self.cluster.try_clone()?)
    }
}

impl Router for Named {
    fn digester(&self) -> Digester {
        self.cluster.digester()
    }

    fn node_count(&self) -> usize {
        self.cluster.len()
    }

    fn route(&self, digests: &[u64], answers: &mut [u32]) -> Result<()> {
        self.cluster.lookup_indexes(digests, answers)
    }

    fn rank(&self, digest: u64, answers: &mut [u32]) -> Result<usize> {
        self.cluster.replicas_into(digest, answers)
    }

    #[inline(always)]
    fn node<'py>(&self, py: Python<'py>, index: u32) -> Outcome<Object<'py>> {
        match self.names[index as usize].get() {
            Some(name) => Ok(name.bind(py).clone()),
            None => self.make_name(py, index),
        }
    }

    fn named_nodes(&self) -> Result<Option<Vec<&Node>>> {
        self.cluster.nodes().map(Some)
    }
}
