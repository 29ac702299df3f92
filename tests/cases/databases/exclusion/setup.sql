create extension btree_gist;
create table stay (id int, room int, starts date, ends date, is_booked boolean,
    exclude using gist (room with =, daterange(starts, ends, '[]') with &&) where (is_booked));
insert into stay values (1, 1, '2024-01-01', '2024-01-03', true), (2, 2, '2024-01-01', '2024-01-03', true);
