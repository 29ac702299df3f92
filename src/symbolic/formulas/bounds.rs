//! What a value can be at most, judged from its parts alone.

use std::borrow::Cow;

use super::Datum;
use super::datum::ValueBounds;
use crate::sql::Scalar;

impl<'a> Datum<'a> {
    pub fn bounds(&self) -> Cow<'_, ValueBounds<'a>> {
        match self {
            Self::Open(value) => Cow::Borrowed(&value.bounds),
            Self::Known(value) => Cow::Owned(ValueBounds {
                range: has_value(self).then(|| [value.clone(), value.clone()]),
                may_be_null: value.is_null(),
                may_fail: self.may_fail(),
                is_numeric: value.is_number() || !has_value(self),
                may_be_integer: matches!(value, Scalar::Integer(_)),
                may_be_float: matches!(value, Scalar::Float(_)),
            }),
        }
    }

    pub fn may_be_float(&self) -> bool {
        self.bounds().may_be_float
    }

    #[inline]
    pub fn may_fail(&self) -> bool {
        match self {
            Self::Known(value) => matches!(value, Scalar::Failure(_)),
            Self::Open(value) => value.bounds.may_fail,
        }
    }
}

fn has_value(datum: &Datum) -> bool {
    !matches!(datum, Datum::Known(Scalar::Null | Scalar::Failure(_)))
}

pub(super) fn span<'a>(values: impl IntoIterator<Item = Scalar<'a>>) -> Option<[Scalar<'a>; 2]> {
    let mut values = values.into_iter();
    let first = values.next()?;
    Some(
        values.fold([first.clone(), first], |[least, greatest], value| {
            if value.order(&least).is_lt() {
                [value, greatest]
            } else if value.order(&greatest).is_gt() {
                [least, value]
            } else {
                [least, greatest]
            }
        }),
    )
}

impl<'a> ValueBounds<'a> {
    pub const CONDITION: Self = Self {
        range: Some([Scalar::Integer(0), Scalar::Integer(1)]),
        may_be_null: false,
        may_fail: false,
        is_numeric: true,
        may_be_integer: true,
        may_be_float: false,
    };

    /// The bounds of a value that is always one of these.
    pub fn of_any<'d>(data: impl Iterator<Item = &'d Datum<'a>>) -> Self
    where
        'a: 'd,
    {
        let mut all = Self {
            range: None,
            may_be_integer: false,
            ..Self::CONDITION
        };
        let mut is_bounded = true;
        let mut ends: Option<[&Scalar; 2]> = None;
        for datum in data {
            let own = match datum {
                Datum::Open(value) => {
                    let own = &value.bounds;
                    is_bounded &= own.range.is_some();
                    all.may_be_null |= own.may_be_null;
                    all.is_numeric &= own.is_numeric;
                    all.may_be_integer |= own.may_be_integer;
                    all.may_be_float |= own.may_be_float;
                    own.range.as_ref().map(<[Scalar; 2]>::each_ref)
                }
                Datum::Known(value) => {
                    all.may_be_null |= value.is_null();
                    all.is_numeric &= value.is_number() || !has_value(datum);
                    all.may_be_integer |= matches!(value, Scalar::Integer(_));
                    all.may_be_float |= matches!(value, Scalar::Float(_));
                    has_value(datum).then_some([value; 2])
                }
            };
            all.may_fail |= datum.may_fail();
            if let Some([low, high]) = own {
                let [least, greatest] = ends.get_or_insert([low, high]);
                *least = if low.order(least).is_lt() {
                    low
                } else {
                    *least
                };
                *greatest = if high.order(greatest).is_gt() {
                    high
                } else {
                    *greatest
                };
            }
        }
        all.range = ends
            .filter(|_| is_bounded)
            .map(|ends| ends.map(Scalar::clone));
        all
    }

    pub(super) fn may_be_zero(&self) -> bool {
        !self.is_numeric
            || self
                .range
                .as_ref()
                .is_none_or(|[least, greatest]| least.sign().is_le() && greatest.sign().is_ge())
    }
}
