//! The Python strings of a cluster's names, by each node's index.

pub(crate) use strings::Names;

/// Each is made on first use and kept, so that a lookup makes none.
#[cfg(not(Py_GIL_DISABLED))]
mod strings {
    use std::sync::OnceLock;

    use dxhash_core::{Cluster, Result};
    use pyo3::prelude::*;

    use crate::errors::Outcome;
    use crate::objects::{self, Object};

    #[derive(Default)]
    pub(crate) struct Names(Vec<OnceLock<Py<PyAny>>>);

    impl Names {
        pub fn make_room(&mut self, indexes: usize) -> Result<()> {
            let more = indexes.saturating_sub(self.0.len());
            self.0.try_reserve(more)?;
            self.0.resize_with(self.0.len() + more, OnceLock::new);
            Ok(())
        }

        pub fn forget(&mut self, index: u32) {
            self.0[index as usize].take();
        }

        #[inline(always)]
        pub fn get<'py>(&self, py: Python<'py>, cluster: &Cluster, index: u32) -> Outcome<Object<'py>> {
            match self.0[index as usize].get() {
                Some(name) => Ok(name.bind(py).clone()),
                None => self.make(py, cluster, index),
            }
        }

        #[cold]
        fn make<'py>(&self, py: Python<'py>, cluster: &Cluster, index: u32) -> Outcome<Object<'py>> {
            let name = objects::string(py, cluster.node_at(index)?.name())?;
            self.0[index as usize].get_or_init(|| name.clone().unbind());
            Ok(name)
        }

        #[inline]
        pub fn list<'py, T>(
            &self,
            py: Python<'py>,
            cluster: &Cluster,
            nodes: &[T],
            index: impl Fn(&T) -> u32,
        ) -> Outcome<Object<'py>> {
            objects::list(py, nodes, |node| self.get(py, cluster, index(node)))
        }
    }
}

/// Each call makes its own, since threads would contend for the reference count of one that they shared. A version then
/// holds no Python object, and can be dropped under a lock.
#[cfg(Py_GIL_DISABLED)]
mod strings {
    use dxhash_core::{Cluster, Result};
    use pyo3::prelude::*;

    use crate::errors::Outcome;
    use crate::memory::filled;
    use crate::objects::{self, Object};

    #[derive(Default)]
    pub(crate) struct Names(());

    impl Names {
        pub fn make_room(&mut self, _indexes: usize) -> Result<()> {
            Ok(())
        }

        pub fn forget(&mut self, _index: u32) {}

        #[inline(always)]
        pub fn get<'py>(&self, py: Python<'py>, cluster: &Cluster, index: u32) -> Outcome<Object<'py>> {
            Ok(objects::string(py, cluster.node_at(index)?.name())?)
        }

        /// A list that must repeat names has one string for each.
        pub fn list<'py, T>(
            &self,
            py: Python<'py>,
            cluster: &Cluster,
            nodes: &[T],
            index: impl Fn(&T) -> u32,
        ) -> Outcome<Object<'py>> {
            if nodes.len() <= cluster.len() {
                return objects::list(py, nodes, |node| self.get(py, cluster, index(node)));
            }
            let mut made: Vec<Option<Object<'py>>> = filled(cluster.index_limit(), None)?;
            objects::list(py, nodes, |node| match &mut made[index(node) as usize] {
                Some(name) => Ok(name.clone()),
                unmade => Ok(unmade.insert(self.get(py, cluster, index(node))?).clone()),
            })
        }
    }
}
