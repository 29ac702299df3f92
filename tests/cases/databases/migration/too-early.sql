create unique index on customer (lower(email));
delete from customer where id = 2;
