//! The Python strings of the names of a cluster or a plan, by each node's index.

use dxhash_core::{Cluster, Plan, Result};
pub(crate) use strings::Names;

pub(crate) trait HasNames {
    fn name_at(&self, index: u32) -> Result<&str>;
    #[cfg_attr(not(Py_GIL_DISABLED), expect(dead_code, reason = "with the GIL, room is made beforehand"))]
    fn index_limit(&self) -> usize;
}

impl HasNames for Cluster {
    #[inline]
    fn name_at(&self, index: u32) -> Result<&str> {
        Ok(self.node_at(index)?.name())
    }

    fn index_limit(&self) -> usize {
        self.index_limit()
    }
}

impl HasNames for Plan {
    #[inline]
    fn name_at(&self, index: u32) -> Result<&str> {
        self.name_at(index)
    }

    fn index_limit(&self) -> usize {
        self.index_limit()
    }
}

/// Each is made on first use and kept, so that a lookup makes none.
#[cfg(not(Py_GIL_DISABLED))]
mod strings {
    use std::sync::OnceLock;

    use dxhash_core::Result;
    use pyo3::prelude::*;

    use super::HasNames;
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
        pub fn get<'py>(&self, py: Python<'py>, owner: &impl HasNames, index: u32) -> Outcome<Object<'py>> {
            match self.0[index as usize].get() {
                Some(name) => Ok(name.bind(py).clone()),
                None => self.make(py, owner, index),
            }
        }

        #[cold]
        fn make<'py>(&self, py: Python<'py>, owner: &impl HasNames, index: u32) -> Outcome<Object<'py>> {
            let name = objects::string(py, owner.name_at(index)?)?;
            self.0[index as usize].get_or_init(|| name.clone().unbind());
            Ok(name)
        }

        #[inline]
        pub fn list<'py, T>(
            &self,
            py: Python<'py>,
            owner: &impl HasNames,
            nodes: &[T],
            index: impl Fn(&T) -> u32,
        ) -> Outcome<Object<'py>> {
            objects::list(py, nodes, |node| self.get(py, owner, index(node)))
        }
    }
}

/// Each call makes its own, since threads would contend for the reference count of one that they shared. A version then
/// holds no Python object, and can be dropped under a lock.
#[cfg(Py_GIL_DISABLED)]
mod strings {
    use dxhash_core::Result;
    use pyo3::prelude::*;

    use super::HasNames;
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
        pub fn get<'py>(&self, py: Python<'py>, owner: &impl HasNames, index: u32) -> Outcome<Object<'py>> {
            Ok(objects::string(py, owner.name_at(index)?)?)
        }

        /// A list that must repeat names has one string for each.
        pub fn list<'py, T>(
            &self,
            py: Python<'py>,
            owner: &impl HasNames,
            nodes: &[T],
            index: impl Fn(&T) -> u32,
        ) -> Outcome<Object<'py>> {
            if nodes.len() <= owner.index_limit() {
                return objects::list(py, nodes, |node| self.get(py, owner, index(node)));
            }
            let mut made: Vec<Option<Object<'py>>> = filled(owner.index_limit(), None)?;
            objects::list(py, nodes, |node| match &mut made[index(node) as usize] {
                Some(name) => Ok(name.clone()),
                unmade => Ok(unmade.insert(self.get(py, owner, index(node))?).clone()),
            })
        }
    }
}
