create schema sales;
create table customer (id int primary key);
create table sales.orders (id int, customer int);
insert into customer values (1);
insert into sales.orders values (10, 1), (11, 2), (12, null);
alter table sales.orders add foreign key (customer) references customer not valid;
