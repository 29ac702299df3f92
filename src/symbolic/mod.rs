//! Any SQL over all repairs: operators on rows that carry conditions, and the formulas of those conditions.

mod formulas;
mod operators;

pub(crate) use self::operators::{
    LineStanding, each_row, sql_answers, sql_comparison, sql_doubt, standing_of_line,
};
