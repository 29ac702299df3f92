alter table customer alter column email type varchar(8);
