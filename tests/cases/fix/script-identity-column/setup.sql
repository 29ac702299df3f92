create table customer(id int generated always as identity primary key, name text);
create table orders(customer int);
insert into customer(name) values ('Ann');
insert into orders values (1), (7);
