
    create table customer (id int primary key, name text, since date, mood mood, nick text collate nocase);
    create table orders (id int primary key, customer_id int not null references customer, total numeric(8, 2));
    insert into customer (id, name, since) values (1, 'Ann', '2020-1-5'), (2, 'Bo', '2020-11-01'), (2, 'Bob', null), (3, null, null);
    insert into orders values (10, 1, 0.10), (11, 2, 5), (12, 3, 0.2);
