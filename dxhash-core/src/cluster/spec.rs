//! A named node, as a caller describes it.

use std::borrow::Cow;

use super::Node;
use crate::Result;
use crate::error::Quoted;
use crate::weight::checked_node_weight;

/// A node to add. A name converts into one, and so does a `(name, weight)` pair.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodeSpec<'a> {
    /// 1 to 1,024 bytes, compared exactly.
    pub name: Cow<'a, str>,
    /// 0 (drained), or from 1e-9 to 1e15. The default is 1.
    pub weight: f64,
    /// The failure domain over which replicas can be spread.
    pub zone: Option<Cow<'a, str>>,
    /// Where to reach the node. It is carried, never hashed.
    pub address: Option<Cow<'a, str>>,
}

impl<'a> NodeSpec<'a> {
    /// A node of weight 1 with no zone and no address.
    pub fn new(name: impl Into<Cow<'a, str>>) -> Self {
        Self { name: name.into(), weight: 1.0, zone: None, address: None }
    }

    /// This node with another weight.
    #[must_use]
    pub fn weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// This node in a zone.
    #[must_use]
    pub fn zone(self, zone: impl Into<Cow<'a, str>>) -> Self {
        Self { zone: Some(zone.into()), ..self }
    }

    /// This node with an address.
    #[must_use]
    pub fn address(self, address: impl Into<Cow<'a, str>>) -> Self {
        Self { address: Some(address.into()), ..self }
    }

    /// The weight, if it is valid.
    pub(super) fn checked_weight(&self) -> Result<f64> {
        checked_node_weight(self.weight).map_err(|cause| cause.about(format_args!("node {}", Quoted(&self.name))))
    }
}

/// A node for [`Cluster::sync_keep`](crate::Cluster::sync_keep), whose fields may be omitted. A name
/// converts into one, and so does a `(name, weight)` pair.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodePatch<'a> {
    /// The node's name.
    pub name: Cow<'a, str>,
    /// `None` omits it.
    pub weight: Option<f64>,
    /// `None` omits it, and `Some(None)` clears it.
    pub zone: Option<Option<Cow<'a, str>>>,
    /// `None` omits it, and `Some(None)` clears it.
    pub address: Option<Option<Cow<'a, str>>>,
}

impl<'a> NodePatch<'a> {
    /// A node with every field omitted.
    pub fn new(name: impl Into<Cow<'a, str>>) -> Self {
        Self { name: name.into(), weight: None, zone: None, address: None }
    }

    /// This node with a weight.
    #[must_use]
    pub fn weight(self, weight: f64) -> Self {
        Self { weight: Some(weight), ..self }
    }

    /// This node in a zone.
    #[must_use]
    pub fn zone(self, zone: impl Into<Cow<'a, str>>) -> Self {
        Self { zone: Some(Some(zone.into())), ..self }
    }

    /// This node with an address.
    #[must_use]
    pub fn address(self, address: impl Into<Cow<'a, str>>) -> Self {
        Self { address: Some(Some(address.into())), ..self }
    }

    /// Takes the omitted fields from the node as it is, or else their defaults.
    pub(super) fn over(self, node: Option<&'a Node>) -> NodeSpec<'a> {
        NodeSpec {
            name: self.name,
            weight: self.weight.or(node.map(Node::weight)).unwrap_or(1.0),
            zone: self.zone.unwrap_or_else(|| node?.zone().map(Cow::from)),
            address: self.address.unwrap_or_else(|| node?.address().map(Cow::from)),
        }
    }
}

/// Omitted fields take their defaults.
impl<'a> From<NodePatch<'a>> for NodeSpec<'a> {
    fn from(patch: NodePatch<'a>) -> Self {
        patch.over(None)
    }
}

macro_rules! from_names {
    ($($type:ident),+) => {$(
        impl<'a> From<&'a str> for $type<'a> {
            fn from(name: &'a str) -> Self {
                Self::new(name)
            }
        }

        impl<'a> From<&'a String> for $type<'a> {
            fn from(name: &'a String) -> Self {
                Self::new(name)
            }
        }

        impl From<String> for $type<'_> {
            fn from(name: String) -> Self {
                Self::new(name)
            }
        }

        impl<'a, N: Into<Cow<'a, str>>> From<(N, f64)> for $type<'a> {
            fn from((name, weight): (N, f64)) -> Self {
                Self::new(name).weight(weight)
            }
        }
    )+};
}
from_names!(NodeSpec, NodePatch);
