//! Seeded random cases over every class of constraint, small enough for brute force.

use fastrand::Rng;

use super::case::{
    Atom, Case, Constraint, Fact, Literal, QueryRule, RELATIONS, Term, Val, arity, int,
};
use super::reference;

const MOST_CANDIDATES: usize = 12;
const VARIABLES: [&str; 3] = ["X", "Y", "Z"];

pub struct Generator {
    pub random: Rng,
    pub relations: Vec<&'static str>,
    pub values: Vec<Val>,
}

pub fn case(seed: u64) -> Case {
    let mut generator = Generator::new(seed);
    loop {
        let (data, constraints) = if seed % 4 == 3 {
            generator.rival_insertions()
        } else {
            generator.anything()
        };
        let case = Case {
            seed,
            data: data.into_iter().collect(),
            constraints,
            query: generator.query(),
        };
        let is_broken = case
            .constraints
            .iter()
            .any(|them| !reference::violations(them, &case.data).is_empty());
        if (is_broken || generator.chance(5))
            && reference::candidates(&case, MOST_CANDIDATES).is_some()
        {
            return case;
        }
    }
}

fn variables(literals: &[Literal]) -> Vec<&'static str> {
    let holds = |name| {
        literals.iter().any(
            |literal| matches!(literal, Literal::Atom(atom) if atom.1.contains(&Term::Var(name))),
        )
    };
    VARIABLES.into_iter().filter(|&name| holds(name)).collect()
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let odd_numbers = [
            "-1",
            "0",
            "0.5",
            "2",
            "3000000000",
            "2147483647",
            "1000000000",
        ]
        .map(Val::number);
        let texts = [
            "a",
            "a b",
            "ab",
            "B",
            "null",
            "non",
            "",
            "say \"hi\\\"",
            "é\n%41",
            "1",
        ]
        .map(|text| Val::Text(text.into()));
        let values = match random.u8(..8) {
            0 => random.choose_multiple(odd_numbers, 3),
            1 => random.choose_multiple(texts.into_iter().chain([int(1), Val::number("1.5")]), 3),
            2 | 3 => vec![int(1), int(2), int(3)],
            _ => vec![int(1), int(2)],
        };
        let count = random.usize(1..=4);
        Self {
            relations: random.choose_multiple(RELATIONS.map(|(name, _)| name), count),
            values,
            random,
        }
    }

    pub fn chance(&mut self, percent: u8) -> bool {
        self.random.u8(..100) < percent
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.random.usize(..items.len())].clone()
    }

    pub fn several<T>(&mut self, counts: &[usize], mut one: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.pick(counts)).map(|_| one(self)).collect()
    }

    pub fn relation(&mut self) -> &'static str {
        self.pick(&self.relations.clone())
    }

    pub fn value(&mut self) -> Val {
        self.pick(&self.values.clone())
    }

    pub fn fact(&mut self, name: &str) -> Fact {
        Fact(
            name.into(),
            self.several(&[arity(name)], |this| {
                if this.chance(18) {
                    Val::Null
                } else {
                    this.value()
                }
            }),
        )
    }

    fn columns(&mut self, name: &str, count: usize) -> Vec<usize> {
        let mut columns = self.random.choose_multiple(0..arity(name), count);
        self.random.shuffle(&mut columns);
        columns
    }

    fn term(&mut self, names: &[&'static str], any: u8) -> Term {
        if self.chance(any) {
            Term::Any
        } else if names.is_empty() || self.chance(8) {
            Term::Const(self.value())
        } else {
            Term::Var(self.pick(names))
        }
    }

    fn atom(&mut self, names: &[&'static str], any: u8) -> Atom {
        let name = self.relation();
        Atom(
            name,
            self.several(&[arity(name)], |this| this.term(names, any)),
        )
    }

    fn expression(&mut self, names: &[&'static str], percent: u8) -> Term {
        if self
            .values
            .iter()
            .any(|value| matches!(value, Val::Text(_)))
            || !self.chance(percent)
        {
            return if self.chance(20) {
                Term::Const(self.value())
            } else {
                self.term(names, 0)
            };
        }
        let sign = self.pick(&['+', '-', '*']);
        let left = if sign == '*' {
            self.term(names, 0)
        } else {
            Term::Op('-', self.term(names, 0).into(), Term::Const(int(1)).into())
        };
        Term::Op(
            sign,
            if self.chance(30) {
                left
            } else {
                self.term(names, 0)
            }
            .into(),
            self.term(names, 0).into(),
        )
    }

    fn built_in(&mut self, names: &[&'static str]) -> Literal {
        if !names.is_empty() && self.chance(15) {
            return Literal::IsNull(self.pick(names));
        }
        Literal::Compare(
            self.expression(names, 20),
            self.pick(&["=", "!=", "!=", "<", "<=", ">", ">="]),
            self.expression(names, 20),
        )
    }

    fn rule(&mut self) -> Constraint {
        let mut body = self.several(&[1, 1, 1, 2, 2, 3], |this| {
            Literal::Atom(this.atom(&VARIABLES, 20))
        });
        let bound = variables(&body);
        body.extend(self.several(&[0, 0, 0, 1], |this| this.built_in(&bound)));
        let mut exists = Vec::new();
        let mut head = Vec::new();
        for own in ["U", "V", "W", "T"]
            .into_iter()
            .take(self.pick(&[0, 0, 0, 1, 1, 1, 1, 1, 1, 2, 2, 4]))
        {
            let (names, any) = if self.chance(50) {
                (bound.clone(), 0)
            } else {
                ([&bound[..], &[own, own]].concat(), 15)
            };
            let atom = self.atom(&names, any);
            exists.extend(atom.1.contains(&Term::Var(own)).then_some(own));
            head.push(Literal::Atom(atom));
        }
        head.extend(self.several(&[0, 0, 0, 1], |this| this.built_in(&bound)));
        Constraint::Rule { body, exists, head }
    }

    /// A constraint of a kind that SQL has.
    pub fn declared(&mut self) -> Constraint {
        let name = self.relation();
        let other = self.relation();
        let count = self.pick(&[1, 1, 1, 2]);
        match self.random.u8(..8) {
            0 | 1 => Constraint::Key(name, self.columns(name, count)),
            2 | 3 => Constraint::Unique(name, self.columns(name, count)),
            4 => Constraint::NotNull(name, self.random.usize(..arity(name))),
            _ => {
                let count = count.min(arity(name)).min(arity(other));
                Constraint::ForeignKey(
                    name,
                    self.columns(name, count),
                    other,
                    self.columns(other, count),
                )
            }
        }
    }

    fn constraint(&mut self) -> Constraint {
        let name = self.relation();
        let count = self.pick(&[1, 2]);
        match self.random.u8(..10) {
            0 => Constraint::Dependency(name, self.columns(name, 1), self.columns(name, count)),
            1..=4 => self.declared(),
            _ => self.rule(),
        }
    }

    pub fn facts(&mut self, counts: &[usize]) -> Vec<Fact> {
        self.several(counts, |this| {
            let name = this.relation();
            this.fact(name)
        })
    }

    fn anything(&mut self) -> (Vec<Fact>, Vec<Constraint>) {
        (
            self.facts(&[2, 3, 4, 5, 6, 7, 8]),
            self.several(&[1, 2, 2, 3, 3, 4], Self::constraint),
        )
    }

    /// Several rules that ask `s` for blanker and fuller rows, which chance alone seldom gives.
    fn rival_insertions(&mut self) -> (Vec<Fact>, Vec<Constraint>) {
        self.relations = vec!["p", "q", "r", "s", "s", "t"];
        let [x, y, u] = ["X", "Y", "U"].map(Term::Var);
        let rests = [
            [Term::Any, Term::Any],
            [y.clone(), Term::Any],
            [y.clone(), x.clone()],
            [y.clone(), y.clone()],
            [u.clone(), u.clone()],
        ];
        let mut constraints = self.several(&[2, 3], |this| {
            let rest = this.pick(&rests);
            let body = vec![Literal::Atom(Atom(
                this.pick(&["q", "r"]),
                vec![x.clone(), y.clone()],
            ))];
            let mut head = vec![Literal::Atom(Atom("s", [&[x.clone()][..], &rest].concat()))];
            head.extend(this.several(&[0, 0, 1], |this| {
                Literal::Atom(Atom(this.pick(&["p", "t"]), vec![x.clone()]))
            }));
            Constraint::Rule {
                body,
                exists: Vec::from_iter(rest.contains(&u).then_some("U")),
                head,
            }
        });
        constraints.extend(self.several(&[0, 1, 1, 2], Self::constraint));
        let mut facts = self.facts(&[0, 1, 2]);
        facts.extend(["q", "r"].map(|name| self.fact(name)));
        (facts, constraints)
    }

    fn query_rule(
        &mut self,
        name: &'static str,
        width: usize,
        helper: Option<usize>,
        is_recursive: bool,
    ) -> QueryRule {
        let atom = |this: &mut Self, names: &[&'static str], any: u8, percent: u8| match helper {
            Some(width) if this.chance(percent) => {
                Atom("h", this.several(&[width], |this| this.term(names, any)))
            }
            _ => this.atom(names, any),
        };
        let mut body = self.several(&[1, 1, 2], |this| {
            Literal::Atom(atom(this, &VARIABLES, 15, 50))
        });
        let mut bound = variables(&body);
        body.extend(self.several(&[0, 0, 1], |this| this.built_in(&bound)));
        if !is_recursive && self.chance(12) {
            body.push(Literal::Compare(
                Term::Var("N"),
                "=",
                self.expression(&bound, 60),
            ));
            bound.push("N");
        }
        body.extend(self.several(&[0, 0, 1], |this| {
            Literal::Not(atom(this, &bound, 30, if is_recursive { 0 } else { 50 }))
        }));
        QueryRule(
            Atom(name, self.several(&[width], |this| this.term(&bound, 0))),
            body,
        )
    }

    fn query(&mut self) -> Vec<Vec<QueryRule>> {
        let helper = self.pick(&[None, None, Some(1), Some(2)]);
        let width = self.pick(&[0, 1, 1, 2]);
        let mut strata = Vec::from_iter(helper.map(|own| {
            vec![
                self.query_rule("h", own, None, true),
                self.query_rule("h", own, helper, true),
            ]
        }));
        strata.push(self.several(&[1, 1, 2], |this| {
            this.query_rule("ans", width, helper, false)
        }));
        if let Some(own) = helper.filter(|_| self.chance(30)) {
            // The helper then recurs through a second predicate.
            let atom = |name| {
                Atom(
                    name,
                    VARIABLES[..own]
                        .iter()
                        .map(|&name| Term::Var(name))
                        .collect(),
                )
            };
            strata[0][0].0.0 = "g";
            strata[0].extend(
                [("h", "g"), ("g", "h")]
                    .map(|(head, body)| QueryRule(atom(head), vec![Literal::Atom(atom(body))])),
            );
        }
        strata
    }
}
