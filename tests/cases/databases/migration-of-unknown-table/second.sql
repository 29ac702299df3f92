alter table a rename to b;
update a set x = 2;
