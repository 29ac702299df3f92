//! Types the columns of files by their other cells, by the columns that rules tie them to, and by
//! what the rules do with them.
//!
//! A cell is first read alone, as a plain number or a text. It is read otherwise only where that
//! could change a result, and then a warning says so.

mod codes;
mod readings;
mod rounded;
mod unread;
mod uses;

use hashbrown::{HashMap, HashSet};
use indexmap::IndexSet;
use itertools::Itertools;

use self::readings::{Conversion, Evidence, Unread, may_be_read};
use self::uses::{Holder, TiedColumns, Uses, constants, rule_parts};
use crate::base::{Diagnostic, Diagnostics, Setting, message};
use crate::ir::{Attribute, Catalog, Constraint, Knowledge, Query};
use crate::table::Cell;
use crate::value::{ColumnType, Feature, SqlType, TypeKind, has_idle_zero};

/// When the columns are typed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TypingStage {
    Loading,
    /// For a later query. The rows must stay distinct, and the violations as they are.
    Loaded,
}

/// What the constants of a group become.
type NewConstants = HashMap<Cell, Cell>;

fn is_bare(column: &ColumnType) -> bool {
    column.has_bare_cells && column.kind == TypeKind::Any
}

/// Whether the texts are dates or timestamps in one ISO layout and zone, which sort as they are.
fn are_uniform_iso<'a>(mut texts: impl Iterator<Item = &'a str>) -> bool {
    let layout = |text: &'a str| {
        let [_, _, _, _, b'-', _, _, b'-', _, _, rest @ ..] = text.as_bytes() else {
            return None;
        };
        let start = rest.iter().position(|byte| b"+-ZM".contains(byte));
        let zone = start.map(|start| &rest[start..]);
        Some((rest.len(), rest.first(), rest.get(3), zone))
    };
    texts
        .next()
        .and_then(layout)
        .is_some_and(|first| first.3 != Some(b"M") && texts.all(|text| layout(text) == Some(first)))
}

impl Catalog {
    pub fn type_columns(
        &mut self,
        constraints: &mut [Constraint],
        mut query: Option<&mut Query>,
        knowledge: &mut Knowledge,
        keys: &[Attribute],
        stage: TypingStage,
        diagnostics: &mut Diagnostics,
    ) {
        let mut uses = Uses::new(constraints, query.as_deref_mut(), keys, &self.database);
        let of_rules = Vec::from_iter(uses.groups.iter().map(|group| group.constants.len()));
        uses.add_knowledge(knowledge);
        let mut new_constants = Vec::new();
        for (group, of_rules) in uses.groups.iter().zip(of_rules) {
            let typed = self
                .type_group(group, stage, diagnostics)
                .and_then(|new| self.require_readable_order(group).map(|()| new));
            let new = diagnostics.keep(typed).unwrap_or_default();
            if stage == TypingStage::Loading || !group.is_in_constraint {
                self.warn_of_other_case(&group.columns, &group.constants[..of_rules], diagnostics);
            }
            for (constant, _) in &group.constants {
                let Some(&converted) = new.get(constant) else {
                    continue;
                };
                let dictionary = &self.database.dictionary;
                for &column in &group.columns {
                    self.converted_constants.insert(
                        (column, dictionary.value(*constant)),
                        dictionary.value(converted),
                    );
                }
            }
            new_constants.push(new);
        }
        let convert = |holder: Holder, cell: &mut Cell| {
            if let Some(new) = new_constants[uses.number_of(holder)].get(cell) {
                *cell = *new;
            }
        };
        constants(&mut rule_parts(constraints, query), |holder, cell, _| {
            convert(holder, cell)
        });
        for (column, cell, _) in knowledge.constants() {
            convert(Holder::Column(column), cell);
        }
    }

    fn cells(&self, columns: &[Attribute]) -> impl Iterator<Item = Cell> {
        columns
            .iter()
            .flat_map(|&(table, column)| self.database.tables[table].column(column))
    }

    fn type_of(&self, (table, column): Attribute) -> &ColumnType {
        &self.database.relations[table].types[column]
    }

    /// The first cell that is wanted, after its file, line and column.
    fn first_cell(
        &self,
        columns: &[Attribute],
        is_wanted: impl Fn(Cell) -> bool,
    ) -> Option<(String, Cell)> {
        columns.iter().find_map(|&(table, column)| {
            let mut cells = self.database.tables[table].column(column).zip(0..);
            let (cell, row) = cells.find(|&(cell, _)| is_wanted(cell))?;
            let name = self.database.relations[table].column_name(column);
            let origin = self.origin(table, row);
            Some((format!("{origin}: column `{name}`"), cell))
        })
    }

    fn type_group(
        &mut self,
        group: &TiedColumns,
        stage: TypingStage,
        diagnostics: &mut Diagnostics,
    ) -> Result<NewConstants, Diagnostic> {
        let (bare, others): (Vec<Attribute>, Vec<Attribute>) = group
            .columns
            .iter()
            .partition(|&&column| is_bare(self.type_of(column)));
        let mut other_types = others.iter().map(|&column| self.type_of(column));
        let fixed_type = other_types.find(|own| own.kind != TypeKind::Any).cloned();
        // SQLite holds a date as whatever text it was given.
        let fixed = fixed_type.as_ref().map(|own| {
            if own.dialect.has(Feature::Affinities) && own.kind.is_temporal() {
                TypeKind::Opaque
            } else {
                own.kind
            }
        });
        let is_text = matches!(fixed, Some(TypeKind::Text | TypeKind::PaddedText));
        let reason = if is_text {
            Some("it is compared with a column of texts".into())
        } else {
            if others.is_empty() {
                self.reason_for_codes(&bare, group)
            } else {
                None
            }
        };
        let is_refused = stage == TypingStage::Loaded && (group.is_in_constraint || group.is_key);
        if let Some(reason) = reason {
            if let Some((subject, _)) =
                self.first_cell(&bare, |cell| self.database.dictionary.is_number(cell))
            {
                if is_refused {
                    return Err(too_late(&subject, "texts"));
                }
                diagnostics.add(Diagnostic::warning(format!("{subject} is read as texts, since {reason}")).with_hint("write its constants in quotes; `type` in a .ic file states a column's type"));
                for &column in &bare {
                    self.numbers_to_texts(column);
                    self.set_kind(column, TypeKind::Text);
                }
            }
            return Ok(self.constants_as_texts(group));
        }
        let Some(conversion) = self
            .conversion(group, &bare, fixed)
            .map_err(|error| self.naming_the_column(error, &bare))?
        else {
            return Ok(self.constants_as_numbers(group, &bare));
        };
        let mut new = NewConstants::new();
        for (&cell, value) in &conversion.values {
            new.insert(cell, self.database.dictionary.intern(value));
        }
        new.retain(|old, new| old != new);
        // Facts say what they are, and must go on matching the cells that are spelled like them.
        if fixed.is_none() && self.cells(&others).any(|cell| new.contains_key(&cell)) {
            return Ok(NewConstants::new());
        }
        let Some((subject, example)) = self.first_cell(&bare, |cell| new.contains_key(&cell))
        else {
            return Ok(new);
        };
        if group.is_spelled {
            let error = Diagnostic::error(format!(
                "{subject} is needed as {}, and LIKE needs it as it is spelled",
                conversion.what
            ));
            return Err(error.with_hint("state its type with `type` in a .ic file"));
        }
        let converted = |cell: Cell| new.get(&cell).copied().unwrap_or(cell);
        let merges = || {
            let before = HashSet::<Cell>::from_iter(self.cells(&bare));
            !before.into_iter().map(converted).all_unique()
        };
        if is_refused || stage == TypingStage::Loaded && merges() {
            return Err(too_late(&subject, &conversion.what));
        }
        let dictionary = &self.database.dictionary;
        let shown = |cell: Cell| dictionary.value(cell).to_plain().into_owned();
        let misfit = self
            .cells(&bare)
            .find(|cell| dictionary.text(*cell).is_some() && !conversion.values.contains_key(cell))
            .map_or(String::new(), |cell| {
                format!(", and `{}` stays a text", shown(cell))
            });
        let warning = Diagnostic::warning(format!(
            "{subject} is read as {}: `{}` is {}{misfit}",
            conversion.what,
            shown(example),
            shown(new[&example])
        ));
        diagnostics.add(warning.with_hint(message![
            "`type` in a .ic file states a column's type, and ",
            Setting::NullMarkers,
            " names missing values"
        ]));
        for &(table, column) in &bare {
            let cells = self.database.tables[table]
                .column(column)
                .map(|cell| new.get(&cell).copied().unwrap_or(cell))
                .collect();
            self.database.tables[table].set_column(column, cells);
            self.set_kind((table, column), conversion.kind);
        }
        Ok(new)
    }

    fn set_kind(&mut self, (table, column): Attribute, kind: TypeKind) {
        let own = &mut self.database.relations[table].types[column];
        own.kind = kind;
        own.declared = SqlType::parse(&format!("{kind:?}").replace("Any", ""));
    }

    fn naming_the_column(&self, Unread { error, texts }: Unread, bare: &[Attribute]) -> Diagnostic {
        let is_quoted = |cell| {
            let own = self.database.dictionary.text(cell);
            texts
                .iter()
                .any(|text| own.map(str::trim) == Some(text.trim()))
        };
        match self.first_cell(bare, is_quoted) {
            Some((subject, _)) => error.reworded(|cause| format!("{subject}: {cause}")),
            None => error,
        }
    }

    /// The reading of the group's texts, if one fits and could change a result.
    fn conversion(
        &self,
        group: &TiedColumns,
        bare: &[Attribute],
        fixed: Option<TypeKind>,
    ) -> Result<Option<Conversion>, Unread> {
        let dictionary = &self.database.dictionary;
        let needs_order = group.is_ordered || group.is_computed;
        let constants = || group.constants.iter().map(|(cell, _)| *cell);
        let texts = || bare.iter().flat_map(|&column| self.database.texts(column));
        // One plain date stands for a column of them.
        let layouts = bare.iter().flat_map(|&column| {
            let count = if self.database.span(column).has_only_dates() {
                1
            } else {
                usize::MAX
            };
            self.database.texts(column).take(count)
        });
        let is_used =
            needs_order || group.is_compared || group.is_key || !group.constants.is_empty();
        let is_hopeless = || {
            /// Where all texts must fit, the first few mostly show that they do not.
            const SAMPLE: usize = 200;
            if needs_order || fixed.is_some() {
                !texts().any(may_be_read)
            } else {
                texts().next().is_none() || !texts().take(SAMPLE).all(may_be_read)
            }
        };
        let is_temporal = fixed.is_some_and(TypeKind::is_temporal);
        if !is_used
            || !is_temporal
                && (is_hopeless()
                    || fixed.is_none()
                        && are_uniform_iso(
                            layouts.chain(constants().filter_map(|cell| dictionary.text(cell))),
                        ))
        {
            return Ok(None);
        }
        let cells: IndexSet<Cell> = self.cells(bare).collect();
        let is_number = |cell: &Cell| dictionary.is_number(*cell);
        let numbers = cells.iter().copied().filter(is_number).collect();
        let all = IndexSet::<Cell>::from_iter(cells.into_iter().chain(constants()));
        let with_text = |cell| Some((cell, dictionary.text(cell)?));
        let texts = all.into_iter().filter_map(with_text).collect();
        let evidence = Evidence {
            group,
            dictionary,
            reading: &self.reading,
            texts,
            numbers,
            fixed,
        };
        let conversion = match fixed {
            _ if is_temporal => evidence.as_moments()?,
            Some(kind) if !kind.is_numeric() => None,
            _ if let Some(conversion) = evidence
                .as_truths()
                .map_or_else(|| evidence.as_numbers(), |truths| Ok(Some(truths)))? =>
            {
                Some(conversion)
            }
            Some(_) => None,
            None => evidence.as_moments()?,
        };
        Ok(conversion.filter(|conversion| evidence.matters(conversion)))
    }

    fn constants_as_texts(&mut self, group: &TiedColumns) -> NewConstants {
        let is_of_file = group.columns.iter().any(|&column| {
            self.type_of(column).has_bare_cells && self.type_of(column).kind == TypeKind::Text
        });
        let numbers = group
            .constants
            .iter()
            .map(|(cell, _)| *cell)
            .filter(|&cell| is_of_file && self.database.dictionary.is_number(cell));
        let texts: Vec<(Cell, String)> = numbers
            .map(|cell| (cell, self.spelling(cell, None)))
            .collect();
        texts
            .into_iter()
            .map(|(cell, text)| (cell, self.database.dictionary.texts.intern(&text)))
            .collect()
    }

    /// The constant `'1.10'` stands for the number that a cell spelled like it has become.
    fn constants_as_numbers(&self, group: &TiedColumns, bare: &[Attribute]) -> NewConstants {
        let dictionary = &self.database.dictionary;
        let number = |cell: Cell| {
            Some((
                cell,
                dictionary
                    .plain_number(dictionary.text(cell).filter(|text| has_idle_zero(text))?)?,
            ))
        };
        let cells = group.constants.iter().map(|(cell, _)| *cell);
        let new: NewConstants = cells.filter_map(number).collect();
        if new.is_empty() || bare.is_empty() || self.cells(bare).any(|cell| new.contains_key(&cell))
        {
            NewConstants::new()
        } else {
            new
        }
    }
}

fn too_late(subject: &str, what: &str) -> Diagnostic {
    Diagnostic::error(format!("{subject} would have to be read as {what} for this query, which could change the violations")).with_hint("give the query with the inputs, or state the column's type with `type`")
}
