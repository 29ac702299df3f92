//! A plan as text, for people.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::{
    AggregateKind, CollationKey, Direction, PlanId, Relation, SelectBlock, SqlAggregate, SqlExpr,
    SqlFunction, SqlPlan, SqlQuery,
};

impl SqlQuery {
    /// One paragraph for each operator that the result needs, the result last. `p3` is a plan, and
    /// `s1` the current row of a source, a group or a window.
    pub fn printed(&self, relations: &[Relation]) -> String {
        let printer = PlanPrinter {
            query: self,
            relations,
        };
        let mut text = String::new();
        for plan in self.needed_plans() {
            if let Some(operator) = printer.operator(plan) {
                let _ = writeln!(text, "p{plan} = {operator}");
            }
        }
        if !self.order.is_empty() {
            let _ = writeln!(text, "listed by {}", positions(&self.order));
        }
        text
    }

    fn needed_plans(&self) -> BTreeSet<PlanId> {
        let mut needed = BTreeSet::new();
        let mut open = vec![self.result];
        while let Some(plan) = open.pop() {
            if !needed.insert(plan) {
                continue;
            }
            open.extend(self.plans[plan].inputs());
            let mut expressions: Vec<SqlExpr> = match self.plans[plan].clone() {
                SqlPlan::Select(mut block) => {
                    Vec::from_iter(block.expressions().into_iter().map(|own| own.clone()))
                }
                SqlPlan::Values(rows) => rows.concat(),
                SqlPlan::Series { bounds, .. } => bounds.to_vec(),
                _ => Vec::new(),
            };
            while let Some(expression) = expressions.pop() {
                open.extend(expression.plan());
                expressions.extend_from_slice(expression.parts());
            }
        }
        needed
    }
}

fn joined(parts: impl IntoIterator<Item = String>, separator: &str) -> String {
    Vec::from_iter(parts).join(separator)
}

fn directed(key: String, direction: Direction) -> String {
    let way = if direction.is_descending { " desc" } else { "" };
    let nulls = if direction.has_nulls_first {
        "first"
    } else {
        "last"
    };
    format!("{key}{way} nulls {nulls}")
}

fn positions(order: &[(usize, Direction)]) -> String {
    let keys = order
        .iter()
        .map(|&(column, direction)| directed((column + 1).to_string(), direction));
    joined(keys, ", ")
}

struct PlanPrinter<'a> {
    query: &'a SqlQuery,
    relations: &'a [Relation],
}

impl PlanPrinter<'_> {
    fn name(&self, plan: PlanId) -> String {
        match self.query.plans[plan] {
            SqlPlan::Table(table) => self.relations[table].name.clone(),
            SqlPlan::LatestRound(slot) => format!("the latest round of s{slot}"),
            _ => format!("p{plan}"),
        }
    }

    /// None for a plan whose name says all.
    fn operator(&self, plan: PlanId) -> Option<String> {
        Some(match &self.query.plans[plan] {
            SqlPlan::Table(_) | SqlPlan::LatestRound(_) => return None,
            SqlPlan::Select(block) => self.block(block),
            SqlPlan::Series { bounds, .. } => format!("series({})", self.list(bounds, ", ")),
            SqlPlan::Values(rows) => {
                let rows = rows.iter().map(|row| format!("({})", self.list(row, ", ")));
                format!("values {}", joined(rows, ", "))
            }
            SqlPlan::Concatenation(parts) => {
                joined(parts.iter().map(|&part| self.name(part)), " union all ")
            }
            SqlPlan::Repeat(input, column) => {
                format!(
                    "each row of {} as often as column {} says",
                    self.name(*input),
                    column + 1
                )
            }
            SqlPlan::Top(top) => {
                let limit = top.limit.map_or("all".into(), |limit| limit.to_string());
                let (input, order) = (self.name(top.input), positions(&top.order));
                format!(
                    "{input} order by {order} offset {} limit {limit}",
                    top.offset
                )
            }
            SqlPlan::Recursion {
                slot, start, step, ..
            } => {
                format!(
                    "recursion s{slot} from {} by {}",
                    self.name(*start),
                    self.name(*step)
                )
            }
        })
    }

    fn block(&self, block: &SelectBlock) -> String {
        let mut lines = vec![format!("select {}", self.list(&block.values, ", "))];
        for source in &block.join.sources {
            let (name, slot) = (self.name(source.plan), source.slot);
            lines.push(match &source.outer {
                None => format!("from {name} as s{slot}"),
                Some(on) => format!("left join {name} as s{slot} on {}", self.list(on, " and ")),
            });
        }
        for condition in &block.join.conditions {
            lines.push(format!("where {}", self.value(condition)));
        }
        if let Some(group) = &block.group {
            let aggregates = joined(group.aggregates.iter().map(|own| self.aggregate(own)), ", ");
            lines.push(format!(
                "group by ({}) into s{}: {aggregates}",
                self.list(&group.keys, ", "),
                group.slot
            ));
            if let Some(having) = &group.having {
                lines.push(format!("having {}", self.value(having)));
            }
        }
        if let Some(windows) = &block.windows {
            for call in &windows.calls {
                lines.push(format!(
                    "window s{}: {} over (partition by ({}) order by ({}))",
                    windows.slot,
                    self.aggregate(&call.aggregate),
                    self.list(&call.partition, ", "),
                    self.order(&call.order),
                ));
            }
            if let Some(test) = &windows.qualify {
                lines.push(format!("qualify {}", self.value(test)));
            }
        }
        lines.join("\n  ")
    }

    fn order(&self, keys: &[(SqlExpr, Direction)]) -> String {
        joined(
            keys.iter()
                .map(|(key, direction)| directed(self.value(key), *direction)),
            ", ",
        )
    }

    fn aggregate(&self, aggregate: &SqlAggregate) -> String {
        let name = match &aggregate.kind {
            AggregateKind::Key(_) => return self.value(&aggregate.arguments[0]),
            AggregateKind::Extreme(side) if side.is_gt() => "max".into(),
            AggregateKind::Extreme(_) => "min".into(),
            AggregateKind::Only(_) => "only".into(),
            AggregateKind::Listed(function) => self.function_name(function),
            other => format!("{other:?}").to_lowercase(),
        };
        let distinct = if aggregate.distinct.is_some() {
            "distinct "
        } else {
            ""
        };
        let mut text = format!(
            "{name}({distinct}{})",
            self.list(&aggregate.arguments, ", ")
        );
        if !aggregate.order.is_empty() {
            let _ = write!(text, " by {}", self.order(&aggregate.order));
        }
        if let Some(filter) = &aggregate.filter {
            let _ = write!(text, " filter {}", self.value(filter));
        }
        text
    }

    fn list(&self, values: &[SqlExpr], separator: &str) -> String {
        joined(values.iter().map(|value| self.value(value)), separator)
    }

    fn value(&self, value: &SqlExpr) -> String {
        match value {
            SqlExpr::Column(slot, column) => {
                let names = self.query.column_names.get(slot);
                match names.and_then(|names| names.get(*column)) {
                    Some(name) if !name.is_empty() => format!("s{slot}.{name}"),
                    _ => format!("s{slot}.{}", column + 1),
                }
            }
            SqlExpr::Literal(value, _) => value.to_string(),
            SqlExpr::Constant(number) => self.value(&self.query.constants[*number]),
            SqlExpr::And(parts) => format!("({})", self.list(parts, " and ")),
            SqlExpr::Or(parts) => format!("({})", self.list(parts, " or ")),
            SqlExpr::Case(parts) => format!("case({})", self.list(parts, ", ")),
            SqlExpr::With(parts) => format!("with({})", self.list(parts, ", ")),
            SqlExpr::Local(position) => format!("${}", position + 1),
            SqlExpr::Exists(plan) => format!("exists {}", self.name(*plan)),
            SqlExpr::Subquery(plan) => format!("({})", self.name(*plan)),
            SqlExpr::Any(comparison, values, plan) => {
                format!(
                    "({}) {comparison} any {}",
                    self.list(values, ", "),
                    self.name(*plan)
                )
            }
            SqlExpr::Call(SqlFunction::Compare(comparison), sides) => {
                format!("({})", self.list(sides, &format!(" {comparison} ")))
            }
            SqlExpr::Call(SqlFunction::Arithmetic(operator), operands) => {
                format!("({})", self.list(operands, &format!(" {operator} ")))
            }
            SqlExpr::Call(function, arguments) => {
                format!(
                    "{}({})",
                    self.function_name(function),
                    self.list(arguments, ", ")
                )
            }
        }
    }

    fn function_name(&self, function: &SqlFunction) -> String {
        match function {
            SqlFunction::Named(name, _) => name.clone(),
            SqlFunction::BuiltIn(call) => call.name.clone(),
            SqlFunction::TryCast(target) => {
                format!("try_cast[{}]", self.query.types[*target].declared)
            }
            SqlFunction::Cast(target, _) => format!("cast[{}]", self.query.types[*target].declared),
            SqlFunction::Key(CollationKey::Member(_)) => "position_in_enum".into(),
            SqlFunction::Key(_) => "collation_key".into(),
            SqlFunction::Affinity { is_numeric: true } => "numeric_affinity".into(),
            SqlFunction::Affinity { is_numeric: false } => "text_affinity".into(),
            SqlFunction::Extreme(side) if side.is_gt() => "greatest".into(),
            SqlFunction::Extreme(_) => "least".into(),
            SqlFunction::Like(_) => "like".into(),
            SqlFunction::Variance { .. } => "variance".into(),
            other => format!("{other:?}").to_lowercase(),
        }
    }
}
