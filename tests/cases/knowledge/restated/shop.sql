create table customer (id int primary key);
create table orders (id int primary key, customer int references customer (id), total int check (abs(total) < 50));
insert into orders values (1, 9, 5);
