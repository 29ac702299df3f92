create table customer (id int primary key, name varchar(9));
create table orders (id int primary key, customer int, total int);
insert into customer values (1, 'Ann');
insert into orders values (10, 1, -5), (11, 7, 1), (12, 7, 1);
create table tag (name text);
insert into tag values ('a'), ('A'), ('a');
