//! What a package says of a resource beside its cells: its header, its size and its hash.

use std::sync::Arc;

use md5::Md5;
use serde_json::Value as Json;
use sha2::{Digest, Sha256};

use super::datapackage::Resource;
use super::files::InputFormat;
use crate::base::{Diagnostic, Place, Source};
use crate::ir::{Catalog, Header};

/// Why frictionless would not take the header, if it would not. It goes by position.
fn header_fault(resource: &Resource, header: &Header) -> Option<String> {
    let fields = resource.schema["fields"]
        .as_array()?
        .iter()
        .filter_map(|field| field["name"].as_str());
    let labels = header.columns.iter().map(|(name, _)| name.as_str());
    let is_delimited = resource
        .files
        .iter()
        .all(|file| matches!(file.format, InputFormat::Csv | InputFormat::Tsv));
    let is_loose = resource
        .schema
        .get("fieldsMatch")
        .is_some_and(|own| own != "exact")
        || resource.descriptor["dialect"]["headerCase"] == false;
    (is_delimited && !is_loose && !header.is_positional() && !labels.eq(fields)).then(|| {
        "its header does not have just the fields, in their order; they are matched by name".into()
    })
}

fn bytes_fault(resource: &Resource) -> Option<String> {
    let claim = |key: &str| {
        resource
            .descriptor
            .get(key)
            .or(resource.descriptor["stats"].get(key))
    };
    let ([file], true) = (
        &resource.files[..],
        claim("bytes").or(claim("hash")).is_some(),
    ) else {
        return None;
    };
    let mut bytes = Vec::new();
    file.open()
        .and_then(|mut file| file.read_to_end(&mut bytes))
        .ok()?;
    if claim("bytes")
        .and_then(Json::as_u64)
        .is_some_and(|size| size != bytes.len() as u64)
    {
        return Some("its file has another size than `bytes` says".into());
    }
    let hash = claim("hash")?.as_str().filter(|hash| !hash.is_empty())?;
    let (own, claimed) = match hash.split_once(':').unwrap_or(("md5", hash)) {
        ("md5", claimed) => (hex::encode(Md5::digest(&bytes)), claimed),
        ("sha256", claimed) => (hex::encode(Sha256::digest(&bytes)), claimed),
        _ => return Some("its `hash` is neither md5 nor sha256".into()),
    };
    (!own.eq_ignore_ascii_case(claimed))
        .then(|| "its file has another hash than `hash` says".into())
}

/// In the descriptor's own rows, frictionless takes no number or truth value for another type.
fn inline_fault(resource: &Resource) -> Option<String> {
    let rows = resource.descriptor["data"].as_array()?;
    for (position, field) in resource.schema["fields"].as_array()?.iter().enumerate() {
        let (name, kind) = (
            field["name"].as_str()?,
            field["type"].as_str().unwrap_or("any"),
        );
        let misfits = |row: &Json| match row.get(name).unwrap_or(&row[position]) {
            Json::Number(_) => !["integer", "number", "year", "any"].contains(&kind),
            Json::Bool(_) => !["boolean", "any"].contains(&kind),
            Json::Array(_) | Json::Object(_) => kind == "string",
            _ => false,
        };
        if rows.iter().any(misfits) {
            return Some(format!(
                "a value of `{name}` has another type in JSON, and is read as its text"
            ));
        }
    }
    None
}

impl Resource {
    /// Keeps `check` from calling the data consistent where the package's validator would not.
    pub fn note_faults<'a>(
        &self,
        mut headers: impl Iterator<Item = &'a Header>,
        source: &Arc<Source>,
        catalog: &mut Catalog,
    ) {
        let of_header = headers
            .find_map(|header| header_fault(self, header).filter(|_| header.relation == self.name));
        for fault in [of_header, bytes_fault(self), inline_fault(self)]
            .into_iter()
            .flatten()
        {
            let warning = Diagnostic::warning(format!(
                "`{}` is not as the package says: {fault}",
                self.name
            ));
            catalog.reservations.push((
                format!("the description of {}", self.name),
                warning.at(&Place::whole(source).next_word(&self.name)),
            ));
        }
    }
}
