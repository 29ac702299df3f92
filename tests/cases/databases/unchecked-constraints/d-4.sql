PRAGMA foreign_keys=OFF;
create table p (a int primary key); create table t (a text references p); insert into t values ('1');
