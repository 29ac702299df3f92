PRAGMA foreign_keys=OFF;
create table p (code text primary key);
create table c (code text references p (name));
insert into p values (null), (null);
insert into c values ('x');
