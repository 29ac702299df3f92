//! Asks about one conflict after another, and takes one key for each.

use std::io::{self, IsTerminal};
use std::path::Path;

use ::console::{Key, Term};
use anyhow::{Result, bail};
use hashbrown::HashSet;
use unicode_width::UnicodeWidthStr;

use super::args::FormatArg;
use super::console;
use super::decisions_file::DecisionsFile;
use super::exit::Exit;
use crate::api::{Command, Dataset};
use crate::base::{counted, escape_in_lines};
use crate::clean::{OpenConflict, Review};
use crate::load::Inputs;
use crate::present::{MAX_SIDES, Marker, progress_of};

const KEYS: &str = "1-9 keep that row, arrows move the [mark], k keep it, d drop it, t take its value, s skip, u undo, q quit";

enum Answer {
    Statements(String),
    Skip,
    Undo,
    Quit,
}

/// What `u` takes back.
enum Step {
    Decided,
    Skipped(String),
}

pub fn review(mut inputs: Inputs, command: &Command, path: &Path) -> Result<Exit> {
    if !io::stdin().is_terminal() || !io::stdout().is_terminal() {
        bail!(
            "`review` asks questions, and needs a terminal. Without one, write `keep`, `drop` and `replace` statements in a .ic file; `explain` lists the conflicts that matter"
        );
    }
    let mut file = DecisionsFile::open(path)?;
    let mut dataset = Dataset::load(&inputs)?;
    if !dataset
        .files()
        .iter()
        .any(|own| same_file::is_same_file(own, path).unwrap_or(false))
    {
        inputs = inputs.path(path);
        dataset = Dataset::load(&inputs)?;
    }
    let (mut skipped, mut steps) = (HashSet::new(), Vec::new());
    let look = |dataset: &Dataset, skipped: &HashSet<String>| {
        command.prefer(dataset.run())?.review(skipped)
    };
    let mut state = look(&dataset, &skipped)?;
    console::finish()?;
    console::notices(dataset.notices());
    let mut remark = String::new();
    while let Some(conflict) = &state.next {
        let answer = ask(conflict, &state, &std::mem::take(&mut remark), &dataset)?;
        match answer {
            Answer::Quit => break,
            Answer::Skip => {
                skipped.insert(conflict.name());
                steps.push(Step::Skipped(conflict.name()));
            }
            Answer::Undo => match steps.pop() {
                None => remark = "There is nothing to undo.".into(),
                Some(Step::Skipped(name)) => drop(skipped.remove(&name)),
                Some(Step::Decided) => {
                    file.take_back()?;
                    dataset = Dataset::load(&inputs)?;
                }
            },
            Answer::Statements(statements) => {
                file.add(&statements)?;
                match Dataset::load(&inputs).and_then(|new| Ok((look(&new, &skipped)?, new))) {
                    Ok(next) => {
                        (state, dataset) = next;
                        steps.push(Step::Decided);
                    }
                    Err(error) if error.is_limit() => return Err(error.into()),
                    Err(error) => {
                        file.take_back()?;
                        remark = format!(
                            "That answer is taken back: {}",
                            error.diagnostics()[0].message()
                        );
                    }
                }
                continue;
            }
        }
        state = look(&dataset, &skipped)?;
    }
    let added = counted(file.added(), "decision");
    console::print_lines(format_args!(
        "\n{added} added to {}; {}.\n",
        path.display(),
        progress_of(&state)
    ))?;
    Ok(Exit::Done)
}

fn ask(conflict: &OpenConflict, state: &Review, remark: &str, dataset: &Dataset) -> Result<Answer> {
    let (terminal, columns) = (Term::stdout(), conflict.contested_columns());
    let (mut side, mut line) = (0, 0);
    let mut height = 0;
    loop {
        let marker = Marker {
            side,
            column: columns.get(line).copied(),
        };
        // The question is drawn in the place of its earlier self, and the earlier questions stay above it.
        terminal.clear_last_lines(height)?;
        height = draw(conflict, marker, state, remark, dataset, &terminal)?;
        let count = conflict.sides.len();
        match terminal.read_key_raw()? {
            Key::ArrowRight | Key::Tab => side = (side + 1) % count,
            Key::ArrowLeft | Key::BackTab => side = (side + count - 1) % count,
            Key::ArrowDown => line = (line + 1).min(columns.len().saturating_sub(1)),
            Key::ArrowUp => line = line.saturating_sub(1),
            Key::Char('k') => return Ok(Answer::Statements(conflict.keeping(side))),
            Key::Char('d') => return Ok(Answer::Statements(conflict.dropping(side))),
            Key::Char('t') if let Some(column) = marker.column => {
                return Ok(Answer::Statements(conflict.taking(side, column)));
            }
            Key::Char('s') => return Ok(Answer::Skip),
            Key::Char('u') => return Ok(Answer::Undo),
            Key::Char('q' | '\x04') | Key::CtrlC => return Ok(Answer::Quit),
            Key::Char(digit @ '1'..='9') => {
                let chosen = side - side % MAX_SIDES + (digit as usize - '1' as usize);
                if chosen < count {
                    return Ok(Answer::Statements(conflict.keeping(chosen)));
                }
            }
            _ => {}
        }
    }
}

/// Gives the number of lines that it has taken.
fn draw(
    conflict: &OpenConflict,
    marker: Marker,
    state: &Review,
    remark: &str,
    dataset: &Dataset,
    terminal: &Term,
) -> Result<usize> {
    let mut table = Vec::new();
    let mut printer = console::printer(FormatArg::Table, dataset);
    printer.sink = Box::new(&mut table);
    printer.open_conflict(conflict, marker)?;
    drop(printer);
    let remark = escape_in_lines(remark);
    let text = format!(
        "\n{}\n{}\n{KEYS}\n{remark}\n",
        progress_of(state),
        String::from_utf8_lossy(&table)
    );
    console::print(&text)?;
    console::finish()?;
    let width = usize::from(terminal.size().1).max(1);
    let plain = anstream::adapter::strip_str(&text).to_string();
    Ok(plain
        .lines()
        .map(|line| line.width().div_ceil(width).max(1))
        .sum())
}
