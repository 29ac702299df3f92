create type mood as enum ('sad', 'fine', 'glad');
create table customer (id int primary key, name text collate "und-x-icu", code char(4), mood mood, since date, tags jsonb);
create table orders (id int primary key, customer int references customer, total numeric(8, 2), placed timestamp);
insert into customer values (1, 'ann lee', 'a', 'glad', '2020-01-31', '{"a": 1}'), (2, 'Bo', 'bb', 'sad', '2021-06-01', '{"a": 2}'),
    (3, 'Émile', 'c', 'fine', '2019-12-24', '{}'), (4, 'Zoe', null, null, null, null);
insert into orders values (10, 1, 10.25, '2024-03-01 10:30'), (11, 1, 5.75, '2024-03-09 23:00'), (12, 3, 7.11, '2024-04-02 08:15');
create function twice(int) returns int language sql immutable as 'select $1 * 2';
create view sales as select c.name, sum(o.total)::int as total from customer c join orders o on o.customer = c.id where c.id in (1, 3) group by c.name;
