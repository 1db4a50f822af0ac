//! A cluster that answers with Python strings.

use dxhash_core::{Cluster, Digester, Node, NodeSpec, Result, TryClone};
use pyo3::prelude::*;

use crate::errors::Outcome;
use crate::names::Names;
use crate::objects::Object;
use crate::router::Router;

pub(crate) struct Named {
    pub cluster: Cluster,
    names: Names,
}

impl Named {
    pub fn new(cluster: Cluster) -> Result<Self> {
        let mut names = Names::default();
        names.make_room(cluster.index_limit())?;
        Ok(Self { cluster, names })
    }

    pub fn name_list<'py>(&self, py: Python<'py>, nodes: &[&Node]) -> Outcome<Object<'py>> {
        self.names.list(py, &self.cluster, nodes, |node| node.index())
    }

    pub fn add(&mut self, spec: NodeSpec<'_>) -> Result<()> {
        self.names.make_room(self.cluster.index_limit() + 1)?;
        self.cluster.add(spec).map(drop)
    }

    pub fn remove(&mut self, name: &str) -> Result<()> {
        self.names.forget(self.cluster.index_of(name)?);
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
        self.names.get(py, &self.cluster, index)
    }

    fn node_list<'py>(&self, py: Python<'py>, indexes: &[u32]) -> Outcome<Object<'py>> {
        self.names.list(py, &self.cluster, indexes, |&index| index)
    }

    fn named_nodes(&self) -> Result<Option<Vec<&Node>>> {
        self.cluster.nodes().map(Some)
    }
}
