//! Columns of keys. `dxhash._columns` knows pandas, Polars and pyarrow, and routes through `Version`.

use std::sync::Arc;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::arguments::{is_list_or_tuple, is_table};
use crate::arrow::{self, Answers, ArrowColumn, NULL};
use crate::batches;
use crate::classes::base_named;
use crate::errors::Outcome;
use crate::keys::Which;
use crate::memory::filled;
use crate::objects::{self, Object};
use crate::router::Router;

pub(crate) fn is_column(keys: &Object<'_>) -> PyResult<bool> {
    Ok(!is_list_or_tuple(keys)
        && !is_table(keys)?
        && (arrow::is_source(keys)? || base_named(keys, "pandas", &["Series", "Index", "ExtensionArray"]).is_some()))
}

/// Calls a function of `dxhash._columns`.
pub(crate) fn call<'py>(function: &str, column: &Object<'py>, router: Arc<dyn Router>) -> Outcome<Object<'py>> {
    Ok(column.py().import("dxhash._columns")?.call_method1(function, (column, Version(router)))?)
}

/// One version of an instance. `keys` is an Arrow array or stream, a buffer or an iterable, and
/// `start` is its position in the whole column.
#[pyclass(frozen, module = "dxhash")]
pub(crate) struct Version(Arc<dyn Router>);

impl Version {
    fn answers(&self, keys: &Object<'_>, start: usize) -> Outcome<Answers> {
        if arrow::is_source(keys)? {
            arrow::route(&*self.0, keys, start)
        } else {
            Ok(Answers { rows: batches::answers(&*self.0, keys, start)?, has_nulls: false })
        }
    }

    /// With each index replaced by the position of its name in `names`, which is the same in every process.
    fn coded_answers(&self, keys: &Object<'_>, start: usize) -> Outcome<Answers> {
        let mut answers = self.answers(keys, start)?;
        if let Some(nodes) = self.0.named_nodes()? {
            let mut codes = filled(nodes.iter().map(|node| node.index() as usize + 1).max().unwrap_or(0), NULL)?;
            for (code, node) in (0..).zip(nodes) {
                codes[node.index() as usize] = code;
            }
            crate::state::batch(keys.py(), answers.rows.len(), || {
                for row in &mut answers.rows {
                    *row = codes.get(*row as usize).copied().unwrap_or(NULL);
                }
            });
        }
        Ok(answers)
    }
}

#[pymethods]
impl Version {
    /// All names in order, or None where nodes are IDs.
    fn names<'py>(&self, py: Python<'py>) -> Outcome<Option<Object<'py>>> {
        let nodes = self.0.named_nodes()?;
        nodes.map(|nodes| objects::list(py, &nodes, |node| self.0.node(py, node.index()))).transpose()
    }

    /// A list of IDs or names.
    fn nodes<'py>(&self, keys: &Object<'py>, start: usize) -> Outcome<Object<'py>> {
        let Answers { rows, has_nulls } = self.answers(keys, start)?;
        if has_nulls && let Some(row) = rows.iter().position(|&answer| answer == NULL) {
            let message = format!("{} is null (lookup_column gives a null for it)", Which(Some(start + row)));
            return Err(PyTypeError::new_err(message).into());
        }
        self.0.node_list(keys.py(), &rows)
    }

    /// An int32 for each key: its ID or the position of its name, or -1 for a null.
    fn codes<'py>(&self, keys: &Object<'py>, start: usize) -> Outcome<Bound<'py, PyBytes>> {
        let rows = self.coded_answers(keys, start)?.rows;
        Ok(PyBytes::new_with(keys.py(), 4 * rows.len(), |bytes| {
            for (place, row) in bytes.as_chunks_mut().0.iter_mut().zip(&rows) {
                *place = row.to_ne_bytes();
            }
            Ok(())
        })?)
    }

    /// An Arrow array of uint32: the same codes, with nulls.
    fn code_column(&self, keys: &Object<'_>, start: usize) -> Outcome<ArrowColumn> {
        ArrowColumn::new(self.coded_answers(keys, start)?, None)
    }

    /// An Arrow array of uint32 IDs, or a dictionary of names.
    fn column(&self, keys: &Object<'_>) -> Outcome<ArrowColumn> {
        ArrowColumn::new(self.coded_answers(keys, 0)?, self.0.named_nodes()?.as_deref())
    }
}
