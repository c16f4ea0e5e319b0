//! JMA's XML, read as a stream: a warning's path to the contact starts here.

mod fields;
mod layout;

use quick_xml::errors::{Error, SyntaxError};
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{DEPTH_MAX, Reading, reason, utf8, value};
use crate::text::Text;
use fields::Fields;
use layout::Node;

const WARNED_AREAS_TYPE: &str = "緊急地震速報（細分区域）";

pub fn read(document: &[u8]) -> Reading {
    // The reader checks UTF-8 as it goes, but cannot say where it failed or that it was cut short.
    stream(document).map_err(|refusal| utf8(document).err().unwrap_or(refusal))
}

fn stream(document: &[u8]) -> Reading {
    let mut reader = Reader::from_reader(document);
    let mut walk = Walk::default();
    loop {
        // Skipping the indentation between elements nearly halves the number of events.
        reader.config_mut().trim_text_start = !walk.in_value();
        match reader.read_event().map_err(|error| refusal(&error))? {
            Event::Start(element) => walk.open(&element)?,
            Event::End(_) => walk.close(),
            Event::Empty(element) => {
                walk.open(&element)?;
                walk.close();
            }
            Event::Text(text) => walk.characters(&text)?,
            Event::CData(text) => walk.characters(&text)?,
            Event::GeneralRef(name) => walk.reference(&name)?,
            Event::DocType(_) => return Err(has_dtd()),
            Event::Decl(_) | Event::PI(_) | Event::Comment(_) => {}
            Event::Eof => return walk.finish(),
        }
    }
}

#[derive(Default)]
struct Walk {
    open: Vec<Node>,
    root: Option<String>,
    /// The text of the value being read. One buffer serves them all.
    text: String,
    fields: Fields,
}

impl Walk {
    fn in_value(&self) -> bool {
        matches!(self.open.last(), Some(Node::Value(_)))
    }

    fn open(&mut self, element: &BytesStart) -> Result<(), Text> {
        if self.open.len() == DEPTH_MAX {
            return Err(reason::too_deep());
        }
        let name = element.local_name().into_inner();
        let parent = match self.open.last() {
            Some(parent) => *parent,
            None if self.root.is_some() => return Err(outside_the_root()),
            None => {
                self.root = Some(name.to_owned());
                Node::Document
            }
        };
        let mut node = parent.child(name);
        let rank = || attribute(element, "rank", value::digits);
        match node {
            Node::Value(_) => self.text.clear(),
            Node::WarnedList if !lists_warned_areas(element) => node = Node::Other,
            Node::EpicentreAccuracy => self.fields.bulletin.epicentre_rank = rank(),
            Node::MagnitudeAccuracy => self.fields.bulletin.magnitude_rank = rank(),
            _ => {}
        }
        self.open.push(node);
        Ok(())
    }

    fn close(&mut self) {
        match self.open.pop() {
            Some(Node::Value(field)) => self.fields.set(field, self.text.trim()),
            Some(node) => self.fields.end(node),
            None => {}
        }
    }

    fn characters(&mut self, text: &str) -> Result<(), Text> {
        match self.open.last() {
            Some(Node::Value(_)) => self.text.push_str(text),
            Some(_) => {}
            None => return Err(outside_the_root()),
        }
        Ok(())
    }

    fn reference(&mut self, name: &BytesRef) -> Result<(), Text> {
        match name.resolve_char_ref().map_err(|error| refusal(&error))? {
            Some(character) => self.characters(character.encode_utf8(&mut [0; 4])),
            None => {
                let unknown = || reason::malformed("XML", format_args!("&{};", &**name));
                self.characters(resolve_xml_entity(name).ok_or_else(unknown)?)
            }
        }
    }

    fn finish(self) -> Reading {
        match self.root.as_deref() {
            Some("Report") if self.open.is_empty() => self.fields.bulletin.interpret(),
            Some("Report") | None => Err(reason::truncated()),
            Some(other) => Err(reason::not_eew(&format!("<{other}>"))),
        }
    }
}

fn attribute<T>(element: &BytesStart, name: &str, read: fn(&str) -> Option<T>) -> Option<T> {
    let found = element.try_get_attribute(name).ok()??;
    read(found.normalized_value(XmlVersion::Explicit1_0).ok()?.trim())
}

/// The headline also lists zones and prefectures, in elements of the same name.
fn lists_warned_areas(element: &BytesStart) -> bool {
    attribute(element, "type", |kind| Some(kind == WARNED_AREAS_TYPE)) == Some(true)
}

fn refusal(error: &Error) -> Text {
    match error {
        Error::Syntax(SyntaxError::UnclosedDoctype) => has_dtd(),
        Error::Syntax(SyntaxError::InvalidBangMarkup) => reason::malformed("XML", error),
        // Every other syntax error is markup still open at the end of the input.
        Error::Syntax(_) => reason::truncated(),
        _ => reason::malformed("XML", error),
    }
}

fn has_dtd() -> Text {
    text!(
        "DTD（DOCTYPE）を含む XML は受け付けません。気象庁の電文にはありません",
        "XML with a DTD (DOCTYPE) is refused; JMA's telegrams have none"
    )
}

fn outside_the_root() -> Text {
    text!(
        "XML の形式が正しくありません（ルート要素の外に内容があります）",
        "malformed XML (there is content outside the root element)"
    )
}
