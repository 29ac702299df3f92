SET client_encoding = 'UTF8';
create table t (id int, code text, check (id > 0 and (code is null or is_code(code))));
insert into t values (1, null);
insert into t values (2, 'x');
insert into t values (-3, 'y');
