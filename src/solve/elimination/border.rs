//! What some atoms and all the others need to know of each other, in a group that has members on both sides.

use smallvec::SmallVec;

/// How it is made sure that the class which a group chooses does keep a row.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum KeptRow {
    /// A state says whether a row is kept. Each way to combine states is then one minimal model.
    Tracked,
    /// A state says whether a row may be kept, and the models that keep none are subtracted. That takes fewer terms.
    Subtracted,
}

/// The class that a group keeps, as the atoms inside a table see it.
#[derive(Clone, Copy)]
pub(super) enum Choice {
    /// The group keeps no row.
    Nothing,
    /// One of the classes that lie wholly inside. Which one makes no difference outside.
    Inside,
    /// One of the classes that have no member inside.
    Outside,
    /// A class with members on both sides. `has_row` says whether one of those inside is kept, or may be.
    Shared { class: u32, has_row: bool },
}

#[derive(Clone, Copy)]
struct SharedClass {
    class: u32,
    members: usize,
    members_inside: usize,
}

/// How the atoms of a table cut one group.
#[derive(Clone)]
pub(super) struct Border {
    pub group: u32,
    classes: u32,
    classes_inside: u32,
    /// Sorted by class.
    shared: SmallVec<[SharedClass; 1]>,
}

/// A state of two tables each, and the state of their join that the two give.
#[derive(Clone, Copy, Default)]
pub(super) struct JoinTerm {
    pub left: usize,
    pub right: usize,
    pub joined: usize,
    pub is_subtracted: bool,
}

impl Border {
    /// The border of one atom, whose class has so many members.
    pub fn of_atom(group: u32, classes: u32, class: u32, members: usize) -> Self {
        let shared = (members > 1).then_some(SharedClass {
            class,
            members,
            members_inside: 1,
        });
        Self {
            group,
            classes,
            classes_inside: u32::from(members == 1),
            shared: shared.into_iter().collect(),
        }
    }

    /// Whether the whole group lies inside. It then has one state, which stands for all its choices.
    pub fn is_closed(&self) -> bool {
        self.classes_inside == self.classes
    }

    pub fn first_shared_class(&self) -> Option<u32> {
        self.shared.first().map(|shared| shared.class)
    }

    fn has_class_inside(&self) -> bool {
        self.classes_inside > 0
    }

    fn has_class_outside(&self) -> bool {
        self.classes_inside + (self.shared.len() as u32) < self.classes
    }

    /// Whether all members inside are of one shared class. Choosing it deletes none of them, so
    /// that choice without a row has the state of `Nothing`.
    fn has_lone_class(&self) -> bool {
        self.classes_inside == 0 && self.shared.len() == 1
    }

    fn position_of(&self, class: u32) -> Option<usize> {
        self.shared
            .binary_search_by_key(&class, |shared| shared.class)
            .ok()
    }

    fn unshared_states(&self) -> usize {
        1 + usize::from(self.has_class_inside()) + usize::from(self.has_class_outside())
    }

    pub fn state_count(&self) -> usize {
        if self.is_closed() {
            return 1;
        }
        self.unshared_states() + 2 * self.shared.len() - usize::from(self.has_lone_class())
    }

    pub fn state(&self, choice: Choice) -> usize {
        match choice {
            _ if self.is_closed() => 0,
            Choice::Nothing => 0,
            Choice::Inside => 1,
            Choice::Outside => self.unshared_states() - 1,
            Choice::Shared { class, has_row } => match self.position_of(class) {
                None => self.state(Choice::Outside),
                Some(_) if self.has_lone_class() && !has_row => self.state(Choice::Nothing),
                Some(_) if self.has_lone_class() => self.unshared_states(),
                Some(position) => self.unshared_states() + 2 * position + usize::from(has_row),
            },
        }
    }

    /// The border of both tables' atoms together, and the terms of its states.
    pub fn join(&self, right: &Self, kept_row: KeptRow) -> (Self, Vec<JoinTerm>) {
        let mut classes: SmallVec<[SharedClass; 4]> =
            self.shared.iter().chain(&right.shared).copied().collect();
        classes.sort_by_key(|shared| shared.class);
        classes.dedup_by(|later, earlier| {
            let is_same = later.class == earlier.class;
            if is_same {
                earlier.members_inside += later.members_inside;
            }
            is_same
        });
        let is_open = |shared: &SharedClass| shared.members_inside < shared.members;
        let shared: SmallVec<_> = classes.iter().copied().filter(is_open).collect();
        let completed = (classes.len() - shared.len()) as u32;
        let joined = Self {
            classes_inside: self.classes_inside + right.classes_inside + completed,
            shared,
            ..*self
        };

        let term = |in_left: Choice, in_right: Choice, in_joined: Choice| JoinTerm {
            left: self.state(in_left),
            right: right.state(in_right),
            joined: joined.state(in_joined),
            is_subtracted: false,
        };
        let mut terms = vec![term(Choice::Nothing, Choice::Nothing, Choice::Nothing)];
        if joined.has_class_outside() {
            terms.push(term(Choice::Outside, Choice::Outside, Choice::Outside));
        }
        if self.has_class_inside() {
            terms.push(term(Choice::Inside, Choice::Outside, Choice::Inside));
        }
        if right.has_class_inside() {
            terms.push(term(Choice::Outside, Choice::Inside, Choice::Inside));
        }
        for shared in &classes {
            let class = shared.class;
            let [without_row, with_row] =
                [false, true].map(|has_row| Choice::Shared { class, has_row });
            let chosen = if is_open(shared) {
                with_row
            } else {
                Choice::Inside
            };
            terms.push(term(with_row, with_row, chosen));
            let is_in_both = self.position_of(class).and(right.position_of(class));
            if kept_row == KeptRow::Tracked && is_in_both.is_some() {
                terms.push(term(with_row, without_row, chosen));
                terms.push(term(without_row, with_row, chosen));
            }
            if kept_row == KeptRow::Subtracted && !is_open(shared) {
                terms.push(JoinTerm {
                    is_subtracted: true,
                    ..term(without_row, without_row, chosen)
                });
            }
            if is_open(shared) && !joined.has_lone_class() {
                terms.push(term(without_row, without_row, without_row));
            }
        }
        (joined, terms)
    }
}

/// For each state of the table of one atom, whether the atom is true in it. None if no model has that state.
pub(super) fn atom_values(borders: &[Border], kept_row: KeptRow) -> Vec<Option<bool>> {
    #[derive(Clone, Copy)]
    struct AtomOptions {
        may_be_kept: bool,
        may_be_deleted: bool,
        has_support: bool,
    }
    let mut options = vec![AtomOptions {
        may_be_kept: true,
        may_be_deleted: true,
        has_support: false,
    }];
    for border in borders {
        let own = border
            .first_shared_class()
            .map_or(Choice::Inside, |class| Choice::Shared {
                class,
                has_row: true,
            });
        let is_row_optional = kept_row == KeptRow::Subtracted && !border.has_class_inside();
        let in_state = |state: usize| {
            let is_own = state == border.state(own);
            options.iter().map(move |option| AtomOptions {
                may_be_kept: option.may_be_kept && is_own,
                may_be_deleted: option.may_be_deleted && (!is_own || is_row_optional),
                has_support: option.has_support || state == border.state(Choice::Outside),
            })
        };
        options = (0..border.state_count()).flat_map(in_state).collect();
    }
    let value = |option: &AtomOptions| {
        let is_deleted = option.may_be_deleted && option.has_support;
        (is_deleted || option.may_be_kept).then_some(is_deleted)
    };
    options.iter().map(value).collect()
}
