PRAGMA foreign_keys=OFF;
create table t (a text collate nocase unique); insert into t values ('a'), ('A');
