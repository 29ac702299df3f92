PRAGMA foreign_keys=OFF;
create table t (a text); create unique index by_case on t (lower(a));
