PRAGMA foreign_keys=OFF;
create table t (a text check (a glob 'x*'));
