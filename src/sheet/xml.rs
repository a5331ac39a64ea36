//! Walks through the XML parts of a zipped workbook.

use std::io::{self, BufReader, Cursor};
use std::str::FromStr;

use quick_xml::events::{BytesStart, Event};

pub(super) type Archive<'a> = zip::ZipArchive<Cursor<&'a [u8]>>;

/// Names have no namespace prefix.
pub(super) enum XmlEvent<'a> {
    Open(&'a str, Tag<'a>),
    Text(&'a str),
    Close(&'a str),
}

pub(super) struct Tag<'a>(&'a BytesStart<'a>);

impl Tag<'_> {
    /// The values of the attributes of this name, under any prefix.
    pub(super) fn all(&self, name: &str) -> impl Iterator<Item = String> {
        let mut attributes = self.0.attributes();
        attributes.with_checks(false);
        let named =
            attributes.map_while(Result::ok).filter(move |attribute| attribute.key.local_name().as_ref() == name);
        named.filter_map(|attribute| Some(quick_xml::escape::unescape(&attribute.value).ok()?.into_owned()))
    }

    pub(super) fn get<T: FromStr>(&self, name: &str) -> Option<T> {
        self.all(name).next()?.parse().ok()
    }

    pub(super) fn is(&self, name: &str, values: &[&str]) -> bool {
        self.all(name).any(|value| values.contains(&value.as_str()))
    }
}

/// Calls `visit` at each step through the part at `path`, whose letter case does not matter.
pub(super) fn walk(
    archive: &mut Archive<'_>,
    path: &str,
    mut visit: impl FnMut(XmlEvent<'_>) -> io::Result<()>,
) -> io::Result<()> {
    let is_it = |index: &usize| {
        let name = archive.name_for_index(*index).and_then(Result::ok);
        name.is_some_and(|name| name.replace('\\', "/").eq_ignore_ascii_case(path))
    };
    let index = (0..archive.len()).find(is_it).ok_or_else(|| io::Error::other(format!("it has no {path}")))?;
    let (mut reader, mut buffer) =
        (quick_xml::Reader::from_reader(BufReader::new(archive.by_index(index)?)), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(io::Error::other)? {
            Event::Start(tag) => visit(XmlEvent::Open(tag.local_name().as_ref(), Tag(&tag)))?,
            Event::End(tag) => visit(XmlEvent::Close(tag.local_name().as_ref()))?,
            Event::Text(text) => visit(XmlEvent::Text(&text))?,
            Event::CData(text) => visit(XmlEvent::Text(&text))?,
            Event::GeneralRef(name) => visit(XmlEvent::Text(
                &quick_xml::escape::unescape(&format!("&{};", &*name)).map_err(io::Error::other)?,
            ))?,
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}
