//! TS 24.484's lists, whose entries each name an identity in a `<uri-entry>`.

use super::{Element, XmlError};
use crate::McpttId;

impl Element {
    /// The identity that this element's text gives.
    pub(crate) fn identity(&self) -> Result<McpttId, XmlError> {
        self.text().parse().map_err(|_| self.invalid("a URI"))
    }

    /// Each entry of the list at `path`, with its identity.
    pub(crate) fn entries(&self, path: &[&str]) -> Result<Vec<(McpttId, &Self)>, XmlError> {
        let is_entry = |child: &&Self| matches!(child.name(), "entry" | "PrivateCallURI");
        let entries = self.find(path).into_iter().flat_map(Self::elements).filter(is_entry);
        entries.map(|entry| Ok((entry.require(&["uri-entry"])?.identity()?, entry))).collect()
    }

    /// The identities in the list at `path`.
    pub(crate) fn identities(&self, path: &[&str]) -> Result<Vec<McpttId>, XmlError> {
        Ok(self.entries(path)?.into_iter().map(|(id, _)| id).collect())
    }

    /// An entry in this element's namespace.
    pub(crate) fn entry(&self, name: &'static str, id: &McpttId) -> Self {
        self.make(name).with_leaf("uri-entry", Some(id))
    }

    /// Adds a list of entries called `entry`, unless there are none.
    pub(crate) fn with_list(
        self,
        name: &'static str,
        entry: &'static str,
        ids: &[McpttId],
    ) -> Self {
        let entries: Vec<_> = ids.iter().map(|id| self.entry(entry, id)).collect();
        self.with_some(name, entries)
    }

    /// Adds a child that holds `children`, unless there are none.
    pub(crate) fn with_some(
        self,
        name: &'static str,
        children: impl IntoIterator<Item = Self>,
    ) -> Self {
        let child =
            Some(self.make(name).with_all(children)).filter(|child| !child.nodes.is_empty());
        self.with_all(child)
    }
}
