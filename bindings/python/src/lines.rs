//! The lines that `dxhash route -n` prints. A list of names for each key would cost more than its ranking.

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::cluster::Cluster;
use crate::errors::Outcome;
use crate::keys::digests;
use crate::memory::filled;
use crate::objects::Object;
use crate::router::Router;

/// For each key: its entry of `starts`, the `labels` of its replicas' names, and the three pieces of `punctuation`
/// before, between and after those.
#[pyfunction(name = "_replica_lines")]
pub(crate) fn replica_lines<'py>(
    cluster: &Cluster,
    keys: &Object<'py>,
    count: usize,
    spread_zones: bool,
    starts: Vec<Bound<'py, PyBytes>>,
    labels: &Object<'py>,
    punctuation: [Bound<'py, PyBytes>; 3],
) -> Outcome<Bound<'py, PyBytes>> {
    let py = keys.py();
    let named = cluster.state.version(py);
    let [before, between, after] = punctuation.each_ref().map(|piece| piece.as_bytes());
    let mut indexes = filled(count.min(named.node_count()), 0)?;
    let mut labels_by_index: Vec<Option<Bound<'py, PyBytes>>> = filled(named.cluster.index_limit(), None)?;
    let mut lines = Vec::new();
    let mut append = |piece: &[u8]| lines.try_reserve(piece.len()).map(|()| lines.extend_from_slice(piece));
    for (digest, start) in digests(named.digester(), keys, 0)?.into_iter().zip(&starts) {
        let found = if spread_zones {
            named.cluster.replicas_spread_zones_into(digest, &mut indexes)?
        } else {
            named.cluster.replicas_into(digest, &mut indexes)?
        };
        append(start.as_bytes())?;
        for (rank, &index) in indexes[..found].iter().enumerate() {
            let label = match &mut labels_by_index[index as usize] {
                Some(label) => label,
                unknown => unknown.insert(labels.get_item(named.node(py, index)?)?.cast_into().map_err(PyErr::from)?),
            };
            append(if rank == 0 { before } else { between })?;
            append(label.as_bytes())?;
        }
        append(after)?;
    }
    Ok(PyBytes::new_with(py, lines.len(), |room| {
        room.copy_from_slice(&lines);
        Ok(())
    })?)
}
