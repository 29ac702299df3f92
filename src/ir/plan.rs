//! A SQL query as relational operators, with all names resolved.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use indexmap::IndexSet;

use super::{Comparison, OrderAndLimit, TableId};
use crate::base::Diagnostic;
use crate::value::{ColumnType, LikeCase, Locale, Operator, SqlDialect, TypeKind, Value};

/// The place of a current row. Each source of a join has its own, and so have groups and windows.
pub(crate) type Slot = usize;

/// A plan's position in its query.
pub(crate) type PlanId = usize;

/// What stands for a value in comparisons, where the value itself does not.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CollationKey {
    /// The position of an enum's member.
    Member(Arc<[String]>),
    /// For the type at this position in the query's `types`, as far as it is known without its database.
    Imitated { column_type: usize, is_order: bool },
    /// The rank that the server gives a value of this type.
    Ranked(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SqlFunction {
    Not,
    IsNull,
    Compare(Comparison),
    /// As two values of the type at this position in the query's `types`, without a key for all others.
    CompareAs(Comparison, usize),
    /// A part of a constraint that only its database could compute, and why.
    Unknown(String),
    Arithmetic(Operator),
    Divide,
    /// A sum by a count, and null if that is 0.
    Average,
    /// An integer as a decimal, so that a division keeps its fraction.
    ToExact,
    ToFloat,
    /// A 32-bit float as the 64-bit one that equals it.
    Widen,
    /// The greatest or the least of the values that are not null.
    Extreme(Ordering),
    /// Of a text, a pattern and perhaps an escape character.
    Like(LikeCase),
    /// SQLite's conversion of an operand, to a number or else to a text.
    Affinity {
        is_numeric: bool,
    },
    Key(CollationKey),
    /// To the type at this position in the query's `types`. The text is that of `Named`.
    Cast(usize, String),
    /// As `Cast`, but null where that is an error.
    TryCast(usize),
    /// One that its database computes: a name in lower case, and the call, with `?1` for the first argument.
    Named(String, String),
    BuiltIn(Box<BuiltInCall>),
    /// Of pairs of a text and the separator before it. Null texts are left out.
    JoinTexts,
    Variance {
        is_sample: bool,
    },
}

/// An entry in the table of functions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BuiltInCall {
    pub entry: usize,
    pub name: String,
    /// As in `Named`. A server computes it where the entry cannot.
    pub call: String,
    /// That of its texts, or nothing.
    pub collation: String,
}

impl SqlFunction {
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Named(name, _) => Some(name),
            Self::BuiltIn(call) => Some(&call.name),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SqlExpr {
    Column(Slot, usize),
    Literal(Value, TypeKind),
    /// An expression without columns, by its position in the query's `constants`.
    Constant(usize),
    Call(SqlFunction, Vec<SqlExpr>),
    And(Vec<SqlExpr>),
    Or(Vec<SqlExpr>),
    /// Pairs of a condition and a value, and then the value for when none holds.
    Case(Vec<SqlExpr>),
    /// Values, and last an expression that may use each of them several times.
    With(Vec<SqlExpr>),
    /// A value of the innermost `With`.
    Local(usize),
    Exists(PlanId),
    Subquery(PlanId),
    /// Whether some row of the plan compares so with the values.
    Any(Comparison, Vec<SqlExpr>, PlanId),
}

impl SqlExpr {
    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Call(_, parts)
            | Self::And(parts)
            | Self::Or(parts)
            | Self::Case(parts)
            | Self::With(parts)
            | Self::Any(_, parts, _) => parts,
            _ => &[],
        }
    }

    pub fn parts_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Call(_, parts)
            | Self::And(parts)
            | Self::Or(parts)
            | Self::Case(parts)
            | Self::With(parts)
            | Self::Any(_, parts, _) => parts,
            _ => &mut [],
        }
    }

    pub fn plan(&self) -> Option<PlanId> {
        match self {
            Self::Exists(plan) | Self::Subquery(plan) | Self::Any(_, _, plan) => Some(*plan),
            _ => None,
        }
    }

    /// The values of a `CASE` that gives the first of them that is not null.
    pub fn as_coalesce(&self) -> Option<Vec<&Self>> {
        let Self::Case(parts) = self else {
            return None;
        };
        let mut values = Vec::new();
        for arm in parts.chunks(2) {
            if let [test, value] = arm {
                let tested = test
                    .operand_of(&SqlFunction::Not)?
                    .operand_of(&SqlFunction::IsNull)?;
                if tested != value && value.operand_of(&SqlFunction::ToExact) != Some(tested) {
                    return None;
                }
            }
            values.extend(arm.last());
        }
        Some(values)
    }

    fn operand_of(&self, wanted: &SqlFunction) -> Option<&Self> {
        match self {
            Self::Call(function, parts) if function == wanted => parts.first(),
            _ => None,
        }
    }

    pub fn has_local(&self) -> bool {
        matches!(self, Self::Local(_)) || self.parts().iter().any(Self::has_local)
    }

    pub fn has_subquery(&self) -> bool {
        self.plan().is_some() || self.parts().iter().any(Self::has_subquery)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Direction {
    pub is_descending: bool,
    pub has_nulls_first: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum AggregateKind {
    /// The key of the group at this position.
    Key(usize),
    Count,
    Sum,
    Average,
    Extreme(Ordering),
    /// The value of the first row in the aggregate's order.
    First,
    /// The one value that all rows have. The text names the column, in case they differ.
    Only(String),
    /// A function of all values, in the aggregate's order.
    Listed(SqlFunction),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SqlAggregate {
    pub kind: AggregateKind,
    /// At least one.
    pub arguments: Vec<SqlExpr>,
    /// Rows that agree on these count once.
    pub distinct: Option<Vec<SqlExpr>>,
    pub order: Vec<(SqlExpr, Direction)>,
    pub filter: Option<SqlExpr>,
}

impl SqlAggregate {
    pub fn new(kind: AggregateKind, argument: SqlExpr) -> Self {
        Self {
            kind,
            arguments: vec![argument],
            distinct: None,
            order: Vec::new(),
            filter: None,
        }
    }

    /// Whether a second copy of a row may change it.
    pub fn counts_copies(&self) -> bool {
        use AggregateKind as K;
        self.distinct.is_none()
            && matches!(self.kind, K::Count | K::Sum | K::Average | K::Listed(_))
    }

    fn follows_row_order(&self) -> bool {
        matches!(
            self.kind,
            AggregateKind::First
                | AggregateKind::Listed(SqlFunction::JoinTexts | SqlFunction::BuiltIn(_))
        )
    }

    pub fn expressions(&mut self) -> impl Iterator<Item = &mut SqlExpr> {
        self.arguments
            .iter_mut()
            .chain(self.distinct.iter_mut().flatten())
            .chain(self.order.iter_mut().map(|(key, _)| key))
            .chain(&mut self.filter)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum FrameEdge {
    Unbounded,
    Current,
    /// Just before the current row or its peers.
    BeforeCurrent,
    /// This far after the current row, or before it if negative. It may hang on the row's values.
    Offset(SqlExpr),
}

/// The rows that a frame leaves out. The peers of a row are those with its sort keys.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Exclusion {
    CurrentRow,
    /// The row and its peers.
    Group,
    /// Its peers alone.
    Ties,
}

/// An aggregate over the rows around each row. Ranks are counts of the rows before it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct WindowCall {
    pub aggregate: SqlAggregate,
    /// Whether `First` means the last row of the frame.
    pub is_reversed: bool,
    pub partition: Vec<SqlExpr>,
    pub order: Vec<(SqlExpr, Direction)>,
    /// Whether the frame counts rows, and not values.
    pub counts_rows: bool,
    /// Whether its offsets count sets of peers.
    pub counts_groups: bool,
    pub frame: [FrameEdge; 2],
    pub exclusion: Option<Exclusion>,
}

impl WindowCall {
    /// Whether it counts the rows before the current one.
    pub fn is_rank(&self) -> bool {
        self.aggregate.kind == AggregateKind::Count
            && self.aggregate.distinct.is_none()
            && self.frame == [FrameEdge::Unbounded, FrameEdge::BeforeCurrent]
    }

    pub fn expressions(&mut self) -> impl Iterator<Item = &mut SqlExpr> {
        self.aggregate
            .expressions()
            .chain(&mut self.partition)
            .chain(self.frame.iter_mut().filter_map(|edge| match edge {
                FrameEdge::Offset(offset) => Some(offset),
                _ => None,
            }))
            .chain(self.order.iter_mut().map(|(key, _)| key))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct JoinSource {
    pub slot: Slot,
    pub plan: PlanId,
    /// The conditions of a left join, which gives nulls where no row meets them.
    pub outer: Option<Vec<SqlExpr>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Join {
    pub sources: Vec<JoinSource>,
    pub conditions: Vec<SqlExpr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SetOperation {
    Intersect,
    Except,
}

/// Its slot holds the aggregates.
#[derive(Clone, Debug)]
pub(crate) struct GroupBy {
    pub slot: Slot,
    pub keys: Vec<SqlExpr>,
    pub aggregates: Vec<SqlAggregate>,
    /// The keys of the groups that are there even of no row, as is the total of a `ROLLUP`.
    pub empty_groups: Vec<Vec<SqlExpr>>,
    pub having: Option<SqlExpr>,
    /// What `having` stands for, if it counts the rows of the two sides of a concatenation.
    pub set_operation: Option<SetOperation>,
}

#[derive(Clone, Debug)]
pub(crate) struct Windows {
    pub slot: Slot,
    pub calls: Vec<WindowCall>,
    pub qualify: Option<SqlExpr>,
}

/// One `SELECT`.
#[derive(Clone, Debug, Default)]
pub(crate) struct SelectBlock {
    pub join: Join,
    pub group: Option<GroupBy>,
    pub windows: Option<Windows>,
    pub values: Vec<SqlExpr>,
}

#[derive(Clone, Debug)]
pub(crate) struct TopRows {
    pub input: PlanId,
    /// Columns of the input. Without any, the rows keep the order in which they come.
    pub order: Vec<(usize, Direction)>,
    /// The first columns, whose values break ties.
    pub width: usize,
    pub offset: usize,
    pub limit: Option<usize>,
    pub keeps_ties: bool,
}

/// A bag of rows. They may have further columns after those that the query names.
#[derive(Clone, Debug)]
pub(crate) enum SqlPlan {
    Table(TableId),
    Values(Vec<Vec<SqlExpr>>),
    /// From a start, by a step, up to a stop.
    Series {
        bounds: [SqlExpr; 3],
        includes_stop: bool,
    },
    Select(Box<SelectBlock>),
    Concatenation(Vec<PlanId>),
    /// Each row as often as this column says.
    Repeat(PlanId, usize),
    Top(TopRows),
    /// The step sees the rows of the round before it as `LatestRound` of the slot.
    Recursion {
        slot: Slot,
        start: PlanId,
        step: PlanId,
        distinct_width: Option<usize>,
    },
    LatestRound(Slot),
}

/// A database that computes what is not known here.
pub(crate) trait SqlServer: Send + Sync + std::panic::RefUnwindSafe {
    /// Whether its texts are in the order of their bytes, unless a collation is named.
    fn orders_bytewise(&self) -> bool;

    /// The type of an expression, which is not computed.
    fn type_of(&self, expression: &str) -> Result<String, Diagnostic>;
    /// The type and the text of an expression's value.
    fn evaluate(&self, expression: &str) -> Result<(String, Option<String>), Diagnostic>;

    /// For each text, the rank of its value in this type.
    fn ranks(&self, texts: &[&str], sql_type: &str) -> Result<Vec<i64>, Diagnostic>;
}

#[derive(Clone, Default)]
pub(crate) struct SqlQuery {
    pub dialect: SqlDialect,
    pub server: Option<Arc<dyn SqlServer>>,
    /// Those that the database may have, if it is not there to be asked.
    pub locales: &'static [Locale],
    /// In how many locales the result must be the same, and which of them this run takes.
    pub locale_count: usize,
    pub locale_choice: usize,
    pub plans: Vec<SqlPlan>,
    /// For each plan, the columns of rows outside it that it reads.
    pub outer_columns: Vec<BTreeSet<(Slot, usize)>>,
    pub constants: IndexSet<SqlExpr>,
    pub types: Vec<ColumnType>,
    pub slots: usize,
    /// For the slot of each source, the names of the columns that the query can see.
    pub column_names: BTreeMap<Slot, Vec<String>>,
    /// The names that `WITH` and views give.
    pub plan_names: BTreeMap<PlanId, String>,
    pub result: PlanId,
    /// For each selected value, whether it holds an aggregate and so gives a range.
    pub is_range: Vec<bool>,
    /// The columns of the result by which a line is known.
    pub identity: Vec<usize>,
    /// The order of the listing, by columns of the result.
    pub order: Vec<(usize, Direction)>,
    /// An `OFFSET` and a `LIMIT` that only shorten the listing.
    pub listing: OrderAndLimit,
    /// The names in the listing, where a range has two.
    pub columns: Vec<String>,
    pub text: String,
}

impl SqlQuery {
    /// Stands for the rows of a recursion's latest round, among the outer columns.
    pub const WHOLE_ROUND: usize = usize::MAX;

    /// The locale of this run for texts under a collation, or under none. None if its order is not known.
    pub fn locale(&self, collation: &str) -> Option<Locale> {
        let all = self.locales_of(collation);
        all.get(self.locale_choice % all.len().max(1)).copied()
    }

    pub fn locales_of(&self, collation: &str) -> &'static [Locale] {
        match collation {
            "" | "default" | "citext" => self.locales,
            name => Locale::named(name, false),
        }
    }

    /// The first column of each range in a listing where a range has so many.
    pub fn range_columns(&self, width: usize) -> Vec<usize> {
        let ranges = (0..self.is_range.len()).filter(|&value| self.is_range[value]);
        ranges
            .enumerate()
            .map(|(earlier, value)| value + earlier * (width - 1))
            .collect()
    }

    /// The query once for each locale.
    pub fn in_each_locale(&self) -> impl Iterator<Item = Cow<'_, Self>> {
        (0..self.locale_count.max(1)).map(|locale_choice| match locale_choice {
            0 => Cow::Borrowed(self),
            _ => Cow::Owned(Self {
                locale_choice,
                ..self.clone()
            }),
        })
    }

    /// The columns that the expression reads, also in its subqueries.
    pub fn columns_in(&self, expression: &SqlExpr) -> BTreeSet<(Slot, usize)> {
        let mut columns = BTreeSet::new();
        let mut open = vec![expression];
        while let Some(expression) = open.pop() {
            if let SqlExpr::Column(slot, column) = expression {
                columns.insert((*slot, *column));
            }
            if let Some(plan) = expression.plan() {
                columns.extend(&self.outer_columns[plan]);
            }
            open.extend(expression.parts());
        }
        columns
    }

    /// The two sides, if these parts of a `CASE` say that they are equal or both null.
    pub fn as_sameness<'e>(&self, parts: &'e [SqlExpr]) -> Option<&'e [SqlExpr]> {
        let [
            SqlExpr::Call(
                SqlFunction::Compare(Comparison::Equal)
                | SqlFunction::CompareAs(Comparison::Equal, _),
                sides,
            ),
            SqlExpr::Constant(result),
            SqlExpr::And(nulls),
        ] = parts
        else {
            return None;
        };
        let tested = nulls
            .iter()
            .map(|test| test.operand_of(&SqlFunction::IsNull));
        let is_true = self.constants[*result] == SqlExpr::Literal(1.into(), TypeKind::Integer);
        (is_true && tested.eq(sides.iter().map(Some))).then_some(sides)
    }

    pub fn slots_in(&self, expression: &SqlExpr) -> BTreeSet<Slot> {
        self.columns_in(expression)
            .into_iter()
            .map(|(slot, _)| slot)
            .collect()
    }

    pub fn add_plan(&mut self, mut plan: SqlPlan) -> PlanId {
        let mut own_slots = Vec::new();
        let mut columns = BTreeSet::new();
        match &plan {
            SqlPlan::Recursion { slot, .. } => own_slots.push(*slot),
            SqlPlan::LatestRound(slot) => columns.extend([(*slot, Self::WHOLE_ROUND)]),
            SqlPlan::Select(block) => own_slots = block.own_slots(),
            _ => {}
        }
        for input in plan.inputs() {
            columns.extend(&self.outer_columns[input]);
        }
        for expression in plan.expressions() {
            columns.extend(self.columns_in(expression));
        }
        columns.retain(|(slot, _)| !own_slots.contains(slot));
        self.outer_columns.push(columns);
        self.plans.push(plan);
        self.plans.len() - 1
    }
}

impl SqlPlan {
    pub fn expressions(&mut self) -> Vec<&mut SqlExpr> {
        match self {
            Self::Values(rows) => rows.iter_mut().flatten().collect(),
            Self::Series { bounds, .. } => bounds.iter_mut().collect(),
            Self::Select(block) => block.expressions(),
            _ => Vec::new(),
        }
    }

    /// Whether its rows could hang on the order in which those of its inputs come.
    pub fn follows_row_order(&self) -> bool {
        match self {
            Self::Top(top) => top.order.is_empty(),
            Self::Select(block) => {
                let mut aggregates = block.group.iter().flat_map(|group| &group.aggregates);
                let mut calls = block.windows.iter().flat_map(|windows| &windows.calls);
                aggregates.any(SqlAggregate::follows_row_order)
                    || calls.any(|call| call.counts_rows || call.aggregate.follows_row_order())
            }
            _ => false,
        }
    }

    /// The plans whose rows it takes, apart from subqueries.
    pub fn inputs(&self) -> Vec<PlanId> {
        match self {
            Self::Table(_) | Self::Values(_) | Self::Series { .. } | Self::LatestRound(_) => {
                Vec::new()
            }
            Self::Concatenation(parts) => parts.clone(),
            Self::Repeat(input, _) | Self::Top(TopRows { input, .. }) => vec![*input],
            Self::Recursion { start, step, .. } => vec![*start, *step],
            Self::Select(block) => block
                .join
                .sources
                .iter()
                .map(|source| source.plan)
                .collect(),
        }
    }
}

impl SelectBlock {
    pub fn own_slots(&self) -> Vec<Slot> {
        let of_sources = self.join.sources.iter().map(|source| source.slot);
        of_sources
            .chain(self.group.as_ref().map(|group| group.slot))
            .chain(self.windows.as_ref().map(|windows| windows.slot))
            .collect()
    }

    pub fn expressions(&mut self) -> Vec<&mut SqlExpr> {
        let mut all = Vec::from_iter(self.values.iter_mut().chain(&mut self.join.conditions));
        for source in &mut self.join.sources {
            all.extend(source.outer.iter_mut().flatten());
        }
        if let Some(GroupBy {
            keys,
            aggregates,
            having,
            ..
        }) = &mut self.group
        {
            all.extend(keys);
            all.extend(aggregates.iter_mut().flat_map(SqlAggregate::expressions));
            all.extend(having);
        }
        if let Some(Windows { calls, qualify, .. }) = &mut self.windows {
            all.extend(calls.iter_mut().flat_map(WindowCall::expressions));
            all.extend(qualify);
        }
        all
    }
}
