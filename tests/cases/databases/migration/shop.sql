create table customer (id serial primary key, email text);
create table orders (id int primary key, customer int references customer on delete cascade);
insert into customer (email) values ('Ann@a.org'), ('ann@a.org'), ('bo@b.org');
insert into orders values (10, 1), (11, 2);
