create table t (id integer primary key, a int default -5, b text); insert into t (b) values ('x'), ('y');
