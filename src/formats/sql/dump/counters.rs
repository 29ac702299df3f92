//! The numbers that sequences and other counters give to rows.

use hashbrown::HashMap;

use crate::ir::{Attribute, Database};
use crate::sql::{Counter, CounterPosition, CounterSetting};
use crate::value::SqlDialect;

#[derive(Clone, Copy)]
struct CounterState {
    position: CounterPosition,
    step: Option<i64>,
    /// How many rows of its table it has caught up with.
    seen_rows: u32,
}

/// Where each counter of a session stands.
pub(crate) struct Counters {
    states: HashMap<String, CounterState>,
    /// For a counter that has no state of its own.
    usual: CounterPosition,
}

impl Default for Counters {
    fn default() -> Self {
        Self {
            states: HashMap::new(),
            usual: CounterPosition::Start,
        }
    }
}

/// Whether a number that is written raises the counter. A sequence takes no notice of it.
pub(super) fn follows_rows(counter: &Counter, dialect: SqlDialect) -> bool {
    dialect != SqlDialect::Postgres && counter.start.is_some()
}

impl Counters {
    fn state(&mut self, name: &str) -> &mut CounterState {
        self.states.entry_ref(name).or_insert(CounterState {
            position: self.usual,
            step: None,
            seen_rows: 0,
        })
    }

    pub fn set(&mut self, setting: &CounterSetting) {
        let Some(name) = &setting.name else {
            self.states.clear();
            self.usual = setting.position;
            return;
        };
        let state = self.state(name);
        *state = CounterState {
            position: setting.position,
            step: setting.step.or(state.step),
            seen_rows: 0,
        };
    }

    /// None if it is not known.
    pub(super) fn peek(&mut self, counter: &Counter) -> Option<i64> {
        let state = self.state(&counter.name);
        match state.position {
            CounterPosition::Start => counter.start,
            CounterPosition::At(next) => Some(next),
            CounterPosition::After(latest) => {
                latest.checked_add(state.step.unwrap_or(counter.step))
            }
            CounterPosition::Unknown => counter.start.filter(|_| counter.reuses_numbers),
        }
    }

    pub(super) fn take(&mut self, counter: &Counter) -> Option<i64> {
        let next = self.peek(counter)?;
        self.state(&counter.name).position = CounterPosition::After(next);
        Some(next)
    }

    pub(super) fn move_to(&mut self, counter: &Counter, next: i64) {
        self.state(&counter.name).position = CounterPosition::At(next);
    }

    pub(super) fn raise_above(&mut self, counter: &Counter, number: i64) {
        if self.peek(counter).is_some_and(|next| next <= number) {
            self.state(&counter.name).position = CounterPosition::After(number);
        }
    }

    /// Raises it above the numbers that have come into its column by other ways.
    pub fn catch_up(
        &mut self,
        counter: &Counter,
        dialect: SqlDialect,
        (table, column): Attribute,
        database: &Database,
    ) {
        if !follows_rows(counter, dialect) {
            return;
        }
        let rows = &database.tables[table];
        let seen = std::mem::replace(&mut self.state(&counter.name).seen_rows, rows.len());
        let numbers = (seen..rows.len())
            .filter_map(|row| database.dictionary.as_integer(rows.cell(row, column)));
        if let Some(greatest) = numbers.max() {
            self.raise_above(counter, greatest);
        }
    }

    /// For when rows of its table have gone or changed.
    pub fn forget_rows(&mut self, counter: &Counter) {
        let state = self.state(&counter.name);
        state.seen_rows = 0;
        if counter.reuses_numbers {
            state.position = CounterPosition::Start;
        }
    }
}
