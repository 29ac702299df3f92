create table emp (id integer primary key);
