//! A list of definitions in which those of one table are found without a scan.

use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

use hashbrown::HashMap;

use crate::ir::folded_name;

pub trait OfTable {
    fn relation(&self) -> &str;
}

type Positions = HashMap<String, Vec<usize>>;

#[derive(Clone)]
pub struct ByTable<T> {
    items: Vec<T>,
    /// By folded name. Any change but an addition drops it, until it is next needed.
    positions: OnceLock<Positions>,
}

fn note(positions: &mut Positions, item: &impl OfTable, position: usize) {
    let name = folded_name(item.relation()).collect();
    positions.entry(name).or_default().push(position);
}

impl<T: OfTable> ByTable<T> {
    fn positions(&self, relation: &str) -> &[usize] {
        let positions = self.positions.get_or_init(|| {
            let mut positions = Positions::new();
            for (position, item) in self.items.iter().enumerate() {
                note(&mut positions, item, position);
            }
            positions
        });
        let name: String = folded_name(relation).collect();
        positions.get(&name).map_or(&[], Vec::as_slice)
    }

    /// Those of the relation, in their order.
    pub fn of<'a>(&'a self, relation: &str) -> impl Iterator<Item = &'a T> + use<'a, T> {
        self.positions(relation)
            .iter()
            .map(|&position| &self.items[position])
    }

    /// The change must leave each with its table.
    pub fn change(&mut self, relation: &str, mut change: impl FnMut(&mut T)) {
        for position in Vec::from(self.positions(relation)) {
            change(&mut self.items[position]);
        }
    }

    pub fn push(&mut self, item: T) {
        if let Some(positions) = self.positions.get_mut() {
            note(positions, &item, self.items.len());
        }
        self.items.push(item);
    }

    pub fn extend(&mut self, items: impl IntoIterator<Item = T>) {
        for item in items {
            self.push(item);
        }
    }
}

impl<T> From<Vec<T>> for ByTable<T> {
    fn from(items: Vec<T>) -> Self {
        Self {
            items,
            positions: OnceLock::new(),
        }
    }
}

impl<T> Default for ByTable<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<T> Deref for ByTable<T> {
    type Target = Vec<T>;

    fn deref(&self) -> &Vec<T> {
        &self.items
    }
}

impl<T> DerefMut for ByTable<T> {
    fn deref_mut(&mut self) -> &mut Vec<T> {
        self.positions.take();
        &mut self.items
    }
}

impl<'a, T> IntoIterator for &'a ByTable<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.items.iter()
    }
}
