//! The ways in which the dialects of SQL differ.

#[derive(Clone, Copy)]
pub(crate) enum Feature {
    // Types and numbers
    /// A database stands behind it, with a time zone, a locale and comparisons of its own.
    OwnRules,
    /// A value has its own type, and a column only an affinity.
    Affinities,
    /// A column has a range, a scale and spellings of its own, and rounds what it is given.
    StrictColumns,
    /// A number that meets a float becomes one.
    BinaryFloats,
    /// A single float makes one of an exact number too. Floats overflow into infinity.
    IeeeFloats,
    /// All values of a decimal type have the same digits after their point.
    FixedScales,
    /// Two single floats give a single one.
    SingleFloats,
    /// Integers overflow into floats, and NaN is null.
    OverflowToFloat,
    /// Integers are computed in 64 bits, which may be unsigned. `YEAR` and `BIT` are integers.
    WideIntegers,
    /// The sum of small integers is an integer.
    IntegerSums,
    /// A bare `numeric` keeps the digits that it is given.
    FreeScale,
    /// A bare `decimal` has ten digits and no fraction.
    WholeDecimals,
    /// `/` keeps the fraction of integers.
    FractionalDivision,
    /// A division by zero gives null.
    NullForZeroDivisor,
    /// A setting decides whether a bad cast or a zero divisor in a constraint is an error.
    LenientErrors,
    /// Without an aggregate or `GROUP BY`, `HAVING` tests each row.
    HavingFiltersRows,
    /// A truth value is just an integer, and a text counts as the number that it starts with.
    IntegerTruths,
    /// A text that is compared with a number is converted.
    TextsMeetNumbers,
    /// A text that meets a number is a float, and a choice between the two is a text.
    TextsAsFloats,
    /// A column of texts cannot be compared with one of numbers.
    StrictComparisons,
    /// The labels of an enum are texts that also have numbers.
    NumberedLabels,
    /// Types such as ranges and `jsonb` have their own equality. `char` is padded, and a text has no zero byte.
    RichTypes,

    // Dates and times
    /// A date becomes a timestamp in arithmetic, and a literal that meets one loses its time.
    DatesWiden,
    /// A date in arithmetic is the number of its digits.
    DatesAsDigits,
    /// A bare time has no fraction of a second.
    WholeSeconds,
    /// `TIME` is a duration, which may be negative or longer than a day.
    DurationTimes,

    // Texts
    /// Only a column and `COLLATE` carry a collation, and the left one decides.
    ColumnCollations,
    /// Every text has a character set and a padded collation, which mostly ignores case.
    CollatedTexts,
    /// A locale decides the order and the cases of letters.
    Locales,
    /// A collation bears on patterns, and a backslash escapes in `LIKE`.
    CollatedPatterns,
    /// `LIKE` ignores the case of ASCII letters.
    LikeIgnoresCase,
    /// `$` also matches before a last line end.
    LineEndsInRegex,
    /// `length` counts bytes, and a blob is written as its own bytes.
    ByteLengths,
    /// `substring` counts back from a negative start, and a negative count gives nothing.
    LenientPositions,

    // Functions
    /// The linked SQLite computes its functions and casts.
    LinkedFunctions,
    /// A live server among the inputs computes the functions that are not built in here.
    ServerFunctions,
    /// `greatest` and `least` pass over nulls.
    ExtremesSkipNulls,
    /// `concat` of a null is null, and `group_concat` joins all its arguments.
    ConcatKeepsNull,
    /// `variance` and `stddev` are those of the population.
    PopulationVariance,

    // Queries
    /// Nulls come last in either order.
    NullsSortLast,
    /// A selected value can use the alias of an earlier one, and `ORDER BY ALL` sorts by all.
    FriendlySyntax,
    /// Nulls come last in an ascending order.
    NullsSortHigh,
    /// Joins, commas and set operations apply from left to right. Shared columns stay in place.
    FlatJoins,
    /// Of a scalar subquery's rows, and of columns with one name, the first counts.
    FirstOfSeveral,
    /// A column that is not grouped comes from the row of the `min` or `max`.
    BareColumns,
    /// `RECURSIVE` may be left out, a limit may be negative, and an unknown name in double quotes is a text.
    LenientSyntax,
    /// A setting decides what `||` means.
    AmbiguousBars,

    // Tokens
    /// A name without quotes is folded to lower case.
    LowerCaseNames,
    /// Brackets quote a name.
    BracketNames,
    /// Backticks quote a name, and double quotes a text.
    BacktickNames,
    /// A backslash escapes in every text, and `#` starts a comment.
    BackslashEscapes,
    /// `0x1f` is an integer.
    HexIntegers,
    /// `b'101'` is an integer.
    BitIntegers,

    // Schemas
    /// An `integer primary key` is the row's id. Other keys may be null, unless the table is strict.
    RowIds,
    /// A foreign key may name a table or a key that is not there.
    UncheckedReferences,
    /// A table can be dropped while others refer to it.
    DropsParents,
    /// A table's definition holds indexes, also on prefixes, and periods. Its partitions are no tables.
    InlineIndexes,
    /// `USE` says which database a name lies in.
    DatabasesByUse,
    /// Tables can inherit, a table's name stands for its whole row, and built-in types hide others.
    TableTypes,
}
