//! Whether rules, which compare and compute with cells, do what the plan does with its values.
//!
//! Mostly the types tell. Where the plan converts a value, as under a collation, the cells of its
//! columns are looked at. If the conversion makes a difference on them, rules compare their ranks.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use indexmap::{IndexMap, IndexSet};

use super::sources::{Origin, Source};
use crate::ir::{Attribute, Database, SqlExpr, SqlFunction, SqlQuery, TableId};
use crate::sql::{Calculator, CellForm, NumberForm, Scalar, ScalarClass};
use crate::table::{Cell, Table};
use crate::value::{Feature, TypeKind};

/// Why rules would not be exact: the part of the query, as a message names it.
pub type Inexact = String;

/// Cells of one class are equal, and in order, just as their values are.
#[derive(Clone, Copy, PartialEq)]
enum Class {
    Exact,
    Float,
    Text,
    /// Texts that are all plain dates.
    DateText,
    Moment(TypeKind),
}

impl Class {
    fn is_number(self) -> bool {
        matches!(self, Self::Exact | Self::Float)
    }
}

/// What is done with the values of two sides.
#[derive(Clone, Copy, PartialEq)]
pub enum Meeting {
    /// A comparison, which may convert one side to the other's class.
    Compared { is_order: bool },
    /// Grouping or sorting, which converts nothing.
    Collected { is_order: bool },
}

/// For each side, the rank of each of its cells among the values of both.
pub type Ranks = [IndexMap<Cell, Cell>; 2];

#[derive(Clone, Copy)]
pub struct Numbers {
    pub are_integers: bool,
    /// No value is further from 0. It is known only for SQLite, whose integers overflow into floats.
    pub magnitude: f64,
}

pub struct Exactness<'a> {
    pub query: &'a SqlQuery,
    pub database: &'a Database,
    /// Without them, conversions that seldom change a value are taken to change none.
    pub rows: Option<&'a [Table]>,
    pub calculator: Calculator<'a>,
    pub constants: Vec<(Cell, Scalar<'a>)>,
    /// What is known of the results of the arithmetic that has become rules.
    pub computed: HashMap<&'a SqlExpr, Numbers>,
    /// The relations whose cells have been looked at.
    pub scanned: BTreeSet<TableId>,
    /// Whether some cells are not in the order of their values.
    pub has_reordered: bool,
}

impl<'a> Exactness<'a> {
    fn has(&self, feature: Feature) -> bool {
        self.query.dialect.has(feature)
    }

    fn form(&self, (table, column): Attribute) -> CellForm {
        CellForm::of(
            &self.database.relations[table].types[column],
            self.query.dialect,
        )
    }

    fn fetched(&self, table: TableId) -> Option<&'a Table> {
        let is_fetched = self.database.relations[table].unfetched.is_none();
        is_fetched.then_some(&self.rows?[table])
    }

    /// Intervals do not order as their texts do, nor do dates before the year 1 or after 9999.
    fn has_unordered_cells(&self, (table, column): Attribute) -> bool {
        let form = self.form((table, column));
        let Some(rows) = self.fetched(table) else {
            return false;
        };
        let is_far = |cell: Cell| {
            cell.date().is_none()
                && self.database.dictionary.text(cell).is_some_and(|text| {
                    text.ends_with("BC") || text.as_bytes().get(4).is_some_and(u8::is_ascii_digit)
                })
        };
        form.is_interval
            || form.texts.is_temporal()
                && self.has(Feature::RichTypes)
                && !rows.span(column).has_only_dates()
                && rows.column(column).any(is_far)
    }

    fn column_classes(&self, (table, column): Attribute) -> Vec<Class> {
        let form = self.form((table, column));
        let kind = self.database.relations[table].types[column].kind;
        let (has_numbers, has_texts, has_only_dates) = match self.fetched(table) {
            Some(rows) => {
                let span = rows.span(column);
                (span.has_numbers(), span.has_texts(), span.has_only_dates())
            }
            None => (
                kind.is_numeric(),
                !kind.is_numeric() && kind != TypeKind::Any,
                false,
            ),
        };
        let mut classes = Vec::new();
        if has_numbers {
            // SQLite compares its floats with its integers exactly.
            let is_float = form.numbers == NumberForm::Float && !self.has(Feature::Affinities);
            classes.push(if is_float { Class::Float } else { Class::Exact });
        }
        if has_texts {
            classes.push(match form.texts {
                TypeKind::Date | TypeKind::Timestamp | TypeKind::Instant => {
                    Class::Moment(form.texts)
                }
                _ if has_only_dates => Class::DateText,
                _ => Class::Text,
            });
        }
        classes
    }

    /// None if only the values can tell.
    fn classes(&self, sources: &[Source<'a>]) -> Option<Vec<Class>> {
        let mut all = Vec::new();
        for source in sources {
            let classes = match source.origin {
                Origin::Column(column) if self.has_unordered_cells(column) => return None,
                Origin::Column(column) => self.column_classes(column),
                Origin::Computed(_) => vec![Class::Exact],
                Origin::Constant(number) => match self.constants[number].1 {
                    Scalar::Null => Vec::new(),
                    Scalar::Float(_) if !self.has(Feature::Affinities) => vec![Class::Float],
                    Scalar::Integer(_) | Scalar::Decimal(..) | Scalar::Float(_) => {
                        vec![Class::Exact]
                    }
                    Scalar::Text(_) | Scalar::NewText(_) | Scalar::Blob(_) => vec![Class::Text],
                    Scalar::Moment(_, kind) => vec![Class::Moment(kind)],
                    Scalar::Ratio(_) | Scalar::Interval(..) | Scalar::Failure(_) => return None,
                },
            };
            for conversion in &source.conversions {
                if !self.keeps_values(conversion, source.origin, &classes) {
                    return None;
                }
            }
            for class in classes {
                if !all.contains(&class) {
                    all.push(class);
                }
            }
        }
        Some(all)
    }

    fn keeps_values(&self, conversion: &SqlFunction, origin: Origin, classes: &[Class]) -> bool {
        let is_assumed = self.rows.is_none();
        let are_all = |wanted: Class| classes.iter().all(|&class| class == wanted);
        let has_numbers = classes.iter().any(|class| class.is_number());
        let &SqlFunction::Cast(target, _) = conversion else {
            return is_assumed
                || match *conversion {
                    SqlFunction::ToExact => true,
                    SqlFunction::ToFloat => are_all(Class::Float),
                    SqlFunction::Affinity { is_numeric: true } => !classes.contains(&Class::Text),
                    SqlFunction::Affinity { is_numeric: false } => !has_numbers,
                    _ => classes.is_empty(),
                };
        };
        let target = &self.query.types[target];
        // An untyped column has no class until its rows are read.
        if self.has(Feature::Affinities)
            || !target.declared.modifiers.is_empty()
            || is_assumed && classes.is_empty()
        {
            return false;
        }
        match target.kind {
            TypeKind::Text => classes
                .iter()
                .all(|class| matches!(class, Class::Text | Class::DateText)),
            TypeKind::Decimal => are_all(Class::Exact) && !self.has(Feature::WholeDecimals),
            TypeKind::Integer => is_assumed && self.is_integer(origin),
            TypeKind::Float if is_assumed => classes.iter().all(|class| class.is_number()),
            TypeKind::Float => are_all(Class::Float) && !target.is_single_precision(),
            TypeKind::Date | TypeKind::Timestamp => are_all(Class::Moment(target.kind)),
            _ => false,
        }
    }

    fn go_together(&self, left: Class, right: Class, meeting: Meeting) -> bool {
        use Class::{DateText, Exact, Float, Moment, Text};
        let is_compared = matches!(meeting, Meeting::Compared { .. });
        match (left, right) {
            _ if left == right => true,
            (Text, DateText) | (DateText, Text) => true,
            (Exact, Float) | (Float, Exact) => self.rows.is_none(),
            (Moment(TypeKind::Date), DateText) | (DateText, Moment(TypeKind::Date)) => is_compared,
            (Moment(_), _) | (_, Moment(_)) => false,
            _ => {
                !is_compared
                    || !self
                        .calculator
                        .converts(ScalarClass::Number, ScalarClass::Text)
            }
        }
    }

    /// Each cell that the sources can give, with the value that the plan makes of it. Null is left out.
    fn values(&mut self, sources: &[Source<'a>]) -> Result<Vec<(Cell, Scalar<'a>)>, Inexact> {
        let mut values = Vec::new();
        for source in sources {
            let start = values.len();
            match source.origin {
                Origin::Constant(number) => values.push(self.constants[number].clone()),
                Origin::Computed(_) => return Err("a conversion of a computed value".into()),
                Origin::Column((table, column)) => {
                    let relation = &self.database.relations[table];
                    let form = self.form((table, column));
                    let is_told_by_cells =
                        !form.has_unknowns && relation.origins.spellings.is_empty();
                    let (Some(rows), true) = (self.fetched(table), is_told_by_cells) else {
                        let name = relation.column_name(column);
                        return Err(format!("a conversion of {}.{name}", relation.name));
                    };
                    self.scanned.insert(table);
                    for cell in rows.column(column).collect::<IndexSet<Cell>>() {
                        values.push((cell, form.value(cell, &self.database.dictionary)));
                    }
                }
            }
            for (_, value) in &mut values[start..] {
                for conversion in source.conversions.iter().rev() {
                    *value = self
                        .calculator
                        .apply(conversion, std::slice::from_ref(value));
                }
                if let Scalar::Failure(_) = value {
                    return Err(format!("a conversion that fails ({})", value.shown()));
                }
            }
        }
        values.retain(|(cell, _)| !cell.is_null());
        Ok(values)
    }

    /// None if the cells themselves meet as the values do.
    pub fn ranks(
        &mut self,
        sides: [&[Source<'a>]; 2],
        meeting: Meeting,
    ) -> Result<Option<Ranks>, Inexact> {
        if let [Some(left), Some(right)] = sides.map(|sources| self.classes(sources))
            && left.iter().all(|&own| {
                right
                    .iter()
                    .all(|&other| self.go_together(own, other, meeting))
            })
        {
            return Ok(None);
        }
        let clash = || Err("a comparison between values of different types".into());
        if self.rows.is_none() {
            return clash();
        }
        let mut values = Vec::new();
        let mut classes = [BTreeSet::new(), BTreeSet::new()];
        for (side, sources) in sides.into_iter().enumerate() {
            for (cell, value) in self.values(sources)? {
                classes[side].insert(value.class());
                values.push((side, cell, value));
            }
        }
        let (Meeting::Compared { is_order } | Meeting::Collected { is_order }) = meeting;
        let only_sorts = |&own: &ScalarClass| {
            classes[1]
                .iter()
                .all(|&other| self.calculator.sorts_apart(own, other) || own == other)
        };
        if matches!(meeting, Meeting::Compared { .. }) && !classes[0].iter().all(only_sorts) {
            return clash();
        }

        values.sort_by(|left, right| left.2.order(&right.2));
        let mut ranks = Ranks::default();
        let mut do_cells_agree = true;
        let mut last: Option<Cell> = None;
        for (equals, rank) in values
            .chunk_by(|left, right| left.2 == right.2)
            .zip(0_u32..)
        {
            let first = equals[0].1;
            if is_order && let Some(last) = last {
                do_cells_agree &= self.database.dictionary.compare(last, first).is_lt();
            }
            last = Some(first);
            for &(side, cell, _) in equals {
                let rank = Cell::from(rank);
                if *ranks[side].entry(cell).or_insert(rank) != rank {
                    return clash();
                }
                do_cells_agree &= cell == first
                    && ranks[1 - side]
                        .get(&cell)
                        .is_none_or(|&other| other == rank);
            }
        }
        self.has_reordered |= is_order && !do_cells_agree;
        Ok((!do_cells_agree).then_some(ranks))
    }

    /// Fails unless the plan shows each value as its cell is.
    pub fn require_unconverted(&mut self, sources: &[Source<'a>]) -> Result<(), Inexact> {
        if self.classes(sources).is_some() {
            return Ok(());
        }
        for (cell, value) in self.values(sources)? {
            let shown = value.to_value(self.query.dialect).ok();
            if self.rows.is_none() || shown != Some(self.database.dictionary.value(cell)) {
                return Err("a CAST that changes a value".into());
            }
        }
        Ok(())
    }

    /// Whether the plan sees each value as the text that its cell is written as.
    pub fn are_plain_texts(&mut self, sources: &[Source<'a>]) -> bool {
        let spells_numbers_plainly = self.rows.is_none();
        sources.chunks(1).all(|source| {
            let Some(classes) = self.classes(source) else {
                return false;
            };
            let is_untyped = match source[0].origin {
                Origin::Column((table, column)) => {
                    !self.database.relations[table].types[column].is_declared()
                }
                _ => false,
            };
            let is_plain = |(_, value): &(Cell, Scalar)| {
                matches!(value, Scalar::Integer(_) | Scalar::Decimal(_, 0)) || !value.is_number()
            };
            spells_numbers_plainly
                || !classes.iter().any(|class| class.is_number())
                || self.is_integer(source[0].origin)
                || is_untyped
                || self
                    .values(source)
                    .is_ok_and(|values| values.iter().all(is_plain))
        })
    }

    pub fn are_ascii(&mut self, sources: &[Source<'a>]) -> bool {
        let is_ascii = |(_, value): &(Cell, Scalar)| value.as_text().is_none_or(str::is_ascii);
        self.rows.is_none()
            || self
                .values(sources)
                .is_ok_and(|values| values.iter().all(is_ascii))
    }

    pub fn are_numbers(&self, sources: &[Source<'a>]) -> bool {
        self.classes(sources)
            .is_some_and(|classes| classes.iter().all(|class| class.is_number()))
    }

    fn is_integer(&self, origin: Origin) -> bool {
        match origin {
            Origin::Constant(number) => {
                matches!(self.constants[number].1, Scalar::Integer(_) | Scalar::Null)
            }
            Origin::Computed(value) => self
                .computed
                .get(value)
                .is_some_and(|numbers| numbers.are_integers),
            Origin::Column((table, column)) => {
                let relation = &self.database.relations[table];
                match (self.form((table, column)).numbers, self.fetched(table)) {
                    (NumberForm::Integer, _) => true,
                    (NumberForm::Sqlite, None) => relation.types[column].kind == TypeKind::Integer,
                    (NumberForm::Sqlite, Some(rows)) => {
                        let span = rows.span(column);
                        relation.origins.spellings.is_empty()
                            && (span.has_only_integers() || !span.has_values())
                    }
                    _ => false,
                }
            }
        }
    }

    /// None unless rules compute with these as the plan does: exactly, or in SQLite as integers.
    pub fn numbers(&mut self, sources: &[Source<'a>]) -> Option<Numbers> {
        let keeps_integers = |conversion: &&SqlFunction| match conversion {
            SqlFunction::Cast(target, _) => self.query.types[*target].kind == TypeKind::Integer,
            other => !matches!(other, SqlFunction::ToExact | SqlFunction::ToFloat),
        };
        let are_integers = sources.iter().all(|source| {
            self.is_integer(source.origin) && source.conversions.iter().all(keeps_integers)
        });
        let mut numbers = Numbers {
            are_integers,
            magnitude: 0.0,
        };
        if self.rows.is_none() {
            return self.are_numbers(sources).then_some(numbers);
        }
        if self
            .classes(sources)?
            .iter()
            .any(|&class| class != Class::Exact)
        {
            return None;
        }
        if !self.has(Feature::OverflowToFloat) {
            return Some(numbers);
        }
        for source in sources {
            let magnitude = match source.origin {
                Origin::Computed(value) => self.computed.get(value)?.magnitude,
                _ => {
                    let values = self.values(std::slice::from_ref(source)).ok()?;
                    let magnitudes = values.iter().map(|(_, value)| value.to_float().abs());
                    magnitudes.fold(0.0, f64::max)
                }
            };
            numbers.magnitude = numbers.magnitude.max(magnitude);
        }
        are_integers.then_some(numbers)
    }
}
