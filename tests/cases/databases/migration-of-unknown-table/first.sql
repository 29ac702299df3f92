create table a (x integer primary key);
insert into a values (1);
