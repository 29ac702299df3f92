create table t(id int, name text);
create table log(id int);
insert into t values (1, 'a'), (1, 'b');
