//! Message bodies: multipart (RFC 2046 5.1), `cid:` references and bodies inside URIs.

use memchr::memmem;

use crate::parse::{split_head, text_of};
use crate::{Headers, Params, SyntaxError, Uri};

const MAX_NESTING: usize = 4;
const MAX_PARTS: usize = 64;

/// One body that is not itself multipart.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// The media type in lower case, without parameters.
    pub media_type: String,
    /// The Content-ID, without angle brackets: the part's own, or that of the section around it.
    pub id: Option<String>,
    /// The Content-Disposition.
    pub disposition: Option<String>,
    /// The content.
    pub data: Vec<u8>,
}

impl Part {
    /// A part of the given media type.
    pub fn new(media_type: &str, data: impl Into<Vec<u8>>) -> Self {
        Self { media_type: media_type.to_owned(), id: None, disposition: None, data: data.into() }
    }

    /// Sets the Content-Disposition.
    #[must_use]
    pub fn with_disposition(mut self, disposition: &str) -> Self {
        self.disposition = Some(disposition.to_owned());
        self
    }

    fn headers(&self) -> Headers {
        let mut headers = Headers::default();
        headers.push("Content-Type", &self.media_type);
        if let Some(id) = &self.id {
            headers.push("Content-ID", format_args!("<{id}>"));
        }
        if let Some(disposition) = &self.disposition {
            headers.push("Content-Disposition", disposition);
        }
        headers
    }
}

/// The parts of a body, with nested multiparts flattened.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Body(Vec<Part>);

impl From<Part> for Body {
    fn from(part: Part) -> Self {
        Self(vec![part])
    }
}

impl FromIterator<Part> for Body {
    fn from_iter<I: IntoIterator<Item = Part>>(parts: I) -> Self {
        Self(parts.into_iter().collect())
    }
}

impl Body {
    /// Adds a part, if there is one.
    #[must_use]
    pub fn and(mut self, part: impl Into<Option<Part>>) -> Self {
        self.0.extend(part.into());
        self
    }

    /// Adds every part of `other`.
    #[must_use]
    pub fn and_all(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    /// Every part, in order.
    pub fn parts(&self) -> &[Part] {
        &self.0
    }

    /// The first part of this media type. A missing `+xml` is overlooked.
    pub fn find(&self, media_type: &str) -> Option<&Part> {
        let stem = media_type.trim_end_matches("+xml");
        self.0.iter().find(|part| part.media_type.trim_end_matches("+xml") == stem)
    }

    /// The parts that a `cid:` URL points at: one, or all of a multipart section.
    pub fn referenced_by(mut self, url: &Uri) -> Option<Self> {
        let id = url.content_id()?;
        self.0.retain(|part| part.id.as_ref() == Some(&id));
        (!self.0.is_empty()).then_some(self)
    }

    /// The body in a URI's headers portion (RFC 3261 19.1.1); empty if it has none.
    pub fn in_uri(uri: &Uri) -> Result<Self, SyntaxError> {
        let mut headers = Headers::default();
        if let Some(content_type) = uri.header("Content-Type") {
            headers.push("Content-Type", content_type);
        }
        Self::read(&headers, uri.header("body").unwrap_or_default().as_bytes())
    }

    /// Puts this body, which must be text, into the headers portion of `uri`.
    pub fn into_uri(self, uri: Uri) -> Uri {
        let (headers, payload) = self.into_entity();
        uri.with_header("Content-Type", headers.get("Content-Type").unwrap_or_default())
            .with_header("body", &String::from_utf8_lossy(&payload))
    }

    /// Takes a payload apart, by the content headers that it came with.
    pub fn read(headers: &Headers, payload: &[u8]) -> Result<Self, SyntaxError> {
        let mut body = Self::default();
        if !payload.is_empty() {
            body.collect(headers, payload, None, 0)?;
        }
        Ok(body)
    }

    fn collect(
        &mut self,
        headers: &Headers,
        data: &[u8],
        outer_id: Option<&str>,
        depth: usize,
    ) -> Result<(), SyntaxError> {
        if depth > MAX_NESTING || self.0.len() >= MAX_PARTS {
            let limits = format!("{MAX_PARTS} parts or {MAX_NESTING} levels");
            return Err(SyntaxError::new(format!("the multipart body has more than {limits}")));
        }
        let (media_type, params) =
            Params::split_off(headers.get("Content-Type").unwrap_or("text/plain"));
        let media_type = media_type.to_ascii_lowercase();
        let id = headers.get("Content-ID").map(|id| id.trim_matches(['<', '>'])).or(outer_id);
        if !media_type.starts_with("multipart/") {
            let disposition = headers.get("Content-Disposition").map(str::to_owned);
            self.0.push(Part {
                media_type,
                id: id.map(str::to_owned),
                disposition,
                data: data.to_vec(),
            });
            return Ok(());
        }
        let boundary = params.get("boundary").filter(|boundary| !boundary.is_empty());
        let boundary =
            boundary.ok_or_else(|| SyntaxError::new("the multipart body names no boundary"))?;
        for section in sections(data, boundary)? {
            let (head, content) = split_head(section);
            match Headers::parse(text_of(head).lines()) {
                (_, Some(fault)) => return Err(fault),
                (headers, None) => self.collect(&headers, content, id, depth + 1)?,
            }
        }
        Ok(())
    }

    /// The content headers and the bytes.
    pub(crate) fn into_entity(mut self) -> (Headers, Vec<u8>) {
        if self.0.len() < 2 {
            return self.0.pop().map(|part| (part.headers(), part.data)).unwrap_or_default();
        }
        let mut boundary = String::from("part");
        let mut attempt = 0_u64;
        while self
            .0
            .iter()
            .any(|part| memmem::find(&part.data, format!("--{boundary}").as_bytes()).is_some())
        {
            // Far-apart candidates, so that content cannot cheaply list them all.
            attempt = attempt.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ self.checksum();
            boundary = format!("part{attempt:x}");
        }
        let mut payload = Vec::new();
        for part in &self.0 {
            let mut head = format!("--{boundary}\r\n");
            part.headers().write(&mut head);
            payload.extend([head.as_bytes(), b"\r\n", &part.data, b"\r\n"].concat());
        }
        payload.extend(format!("--{boundary}--\r\n").bytes());
        let mut headers = Headers::default();
        headers.push("Content-Type", format_args!("multipart/mixed;boundary={boundary}"));
        (headers, payload)
    }

    fn checksum(&self) -> u64 {
        let bytes = self.0.iter().flat_map(|part| &part.data);
        bytes.fold(1_u64, |sum, byte| sum.wrapping_mul(31).wrapping_add(u64::from(*byte))) | 1
    }
}

/// What lies between the delimiter lines.
fn sections<'a>(data: &'a [u8], boundary: &str) -> Result<Vec<&'a [u8]>, SyntaxError> {
    let delimiter = format!("--{boundary}");
    let mut found = Vec::new();
    let mut section_start = None;
    for at in memmem::find_iter(data, &delimiter).filter(|&at| at == 0 || data[at - 1] == b'\n') {
        let after = at + delimiter.len();
        let line_end =
            memchr::memchr(b'\n', &data[after..]).map_or(data.len(), |end| after + end + 1);
        let last = match data[after..line_end].trim_ascii_end() {
            b"" => false,
            b"--" => true,
            _ => continue,
        };
        if let Some(start) = section_start {
            let section: &[u8] = &data[start..at];
            // The line break before a delimiter belongs to the delimiter.
            let section = section.strip_suffix(b"\n").unwrap_or(section);
            found.push(section.strip_suffix(b"\r").unwrap_or(section));
        }
        if last {
            return Ok(found);
        }
        section_start = Some(line_end);
    }
    Err(SyntaxError::about(boundary, "never closes the multipart body"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(content_type: &str, text: &str) -> Result<Body, SyntaxError> {
        let mut headers = Headers::default();
        headers.push("Content-Type", content_type);
        Body::read(&headers, text.as_bytes())
    }

    #[test]
    fn a_cid_may_point_at_a_nested_section() {
        let text = "preamble\r\n--a\r\nContent-Type: text/x\r\n\r\nout\r\n--ab\r\n--a \r\n\
            Content-Type: multipart/mixed; boundary=\"b\"\r\nContent-ID: <in@h>\r\n\r\n\
            --b\r\n\r\none\r\n--b\r\nContent-Type: Text/Y\r\n\r\ntwo\r\n--b--\r\n--a--";
        let body = read("multipart/mixed;boundary=a", text).unwrap();
        assert_eq!(body.find("text/x").unwrap().data, b"out\r\n--ab");
        assert!(body.clone().referenced_by(&Uri::cid("other@h")).is_none());
        let inner = body.referenced_by(&Uri::cid("in@h")).unwrap();
        let types: Vec<_> = inner.parts().iter().map(|part| &*part.media_type).collect();
        assert_eq!(types, ["text/plain", "text/y"]);
    }

    #[test]
    fn a_cut_multipart_is_refused() {
        let error = read("multipart/mixed;boundary=a", "--a\r\n\r\ncut").unwrap_err();
        assert_eq!(error.to_string(), "`a` never closes the multipart body");
        assert!(read("multipart/mixed", "--\r\n\r\nx\r\n----").is_err());
    }

    #[test]
    fn content_that_holds_the_boundary_survives() {
        let body =
            Body::from(Part::new("text/a", "x\r\n--part\r\n\r\ny")).and(Part::new("text/b", "z"));
        let uri = body.clone().into_uri(Uri::sip("a", "h")).to_string().parse().unwrap();
        assert_eq!(Body::in_uri(&uri).unwrap(), body);
    }
}
