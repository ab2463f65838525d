//! Turns elements of `type="Normal"` into ones of `type="Encrypted"`, and back (annex F.1.3).

use muster_keys::Key;
use muster_sip::Entropy;

use super::{Element, Node, XmlError};

const XMLENC: &str = "http://www.w3.org/2001/04/xmlenc#";
const XMLDSIG: &str = "http://www.w3.org/2000/09/xmldsig#";
const CONTENT: &str = "http://www.w3.org/2001/04/xmlenc#Content";
const AES_128_GCM: &str = "http://www.w3.org/2009/xmlenc11#aes128-gcm";

impl Element {
    fn each_child(
        &mut self,
        act: impl FnMut(&mut Self) -> Result<(), XmlError>,
    ) -> Result<(), XmlError> {
        let children = self
            .nodes
            .iter_mut()
            .filter_map(|node| if let Node::Element(child) = node { Some(child) } else { None });
        children.into_iter().try_for_each(act)
    }

    fn retype(&mut self, kind: &str, nodes: Vec<Node>) {
        self.attributes
            .iter_mut()
            .filter(|attribute| attribute.name == "type")
            .for_each(|attribute| attribute.value = kind.into());
        self.nodes = nodes;
    }

    pub(crate) fn encrypt(&mut self, key: &Key, entropy: &mut Entropy) -> Result<(), XmlError> {
        if self.attribute("type") != Some("Normal") {
            return self.each_child(|child| child.encrypt(key, entropy));
        }
        let content: String = self.elements().map(ToString::to_string).collect();
        let value = key.encrypt(content.as_bytes(), entropy).map_err(XmlError::new)?;
        let data = Self::new(XMLENC, "EncryptedData")
            .with_attribute("Type", CONTENT)
            .with("EncryptionMethod", |method| method.with_attribute("Algorithm", AES_128_GCM))
            .with_all([Self::new(XMLDSIG, "KeyInfo").with_leaf("KeyName", Some(key.name()))])
            .with("CipherData", |data| data.with_leaf("CipherValue", Some(value)));
        self.retype("Encrypted", vec![Node::Element(data)]);
        Ok(())
    }

    pub(crate) fn decrypt(&mut self, key: &Key) -> Result<(), XmlError> {
        let Some(data) = self.child_in(XMLENC, "EncryptedData") else {
            return self.each_child(|child| child.decrypt(key));
        };
        // The method and the key's name may be left out.
        let method =
            data.child("EncryptionMethod").and_then(|method| method.attribute("Algorithm"));
        let name = data
            .elements()
            .find(|child| child.name == "KeyInfo")
            .and_then(|info| info.child("KeyName"));
        if method.is_some_and(|method| method != AES_128_GCM)
            || name.is_some_and(|name| name.text() != key.name())
        {
            return Err(XmlError::new(format_args!(
                "<{}> is under another key or method",
                self.name
            )));
        }
        let content = key
            .decrypt(data.require(&["CipherData", "CipherValue"])?.text())
            .map_err(XmlError::new)?;
        // The content is read where it stood, in the namespace of its element.
        let start = format!(r#"<content xmlns="{}">"#, quick_xml::escape::escape(&*self.namespace));
        self.retype(
            "Normal",
            Self::parse(&[start.as_bytes(), &content, b"</content>"].concat())?.nodes,
        );
        Ok(())
    }
}
